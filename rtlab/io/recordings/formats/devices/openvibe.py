"""OpenViBE's CSV: time, epoch, the channels, and the events of each row joined by colons."""

import re
from pathlib import Path

import numpy as np

from rtlab.errors import BrokenFileError
from rtlab.io.recordings.formats.devices.contract import (
    SignalTable,
    first_lines,
    read_rows,
    split_cells,
    stated_number,
)
from rtlab.io.tables.numbers import parse_numbers
from rtlab.io.tables.table import Table, column_key

_EVENT_LABELS = ["Event Id", "Event Date", "Event Duration"]


def wrote(path: Path, lines: list[str]) -> bool:
    """Whether the header is that of a signal, and not of a spectrum or of features."""
    labels = split_cells(lines[0])
    has_rate = re.fullmatch(r"Time:[\d.]+Hz", labels[0]) is not None
    return has_rate and labels[1:2] == ["Epoch"] and labels[-3:] == _EVENT_LABELS


def load(path: Path) -> SignalTable:
    """Read a file for which `wrote` holds."""
    rate, _, *names, _, _, _ = split_cells(first_lines(path)[0])
    eeg = [name or f"Ch{number}" for number, name in enumerate(names, start=1)]
    table = read_rows(path, ["Time (s)", "", *eeg, *_EVENT_LABELS[:2], ""])
    without_events = table.cells.drop(columns=["event_id", "event_date"])
    return SignalTable(
        table=Table(table.origin, without_events, table.labels),
        rate_hz=stated_number("Time:", rate),
        signal_columns=list(dict.fromkeys(map(column_key, eeg))),
        timed_markers=_timed_markers(table.where(table["event_id"] != "")),
    )


def _timed_markers(rows: Table) -> list[tuple[float, str]]:
    """An event has its own date, since it may be written on a later row than its sample's."""
    names = rows["event_id"].str.split(":").explode()
    dates = rows["event_date"].str.split(":").explode()
    dates_s = parse_numbers(dates.astype(str), rows.origin)
    if not names.index.equals(dates.index) or np.isnan(dates_s).any():
        raise BrokenFileError(f"{rows.origin}: not every Event Id has an Event Date. Mend them.")
    return list(zip(dates_s.tolist(), names, strict=True))
