"""Signals saved as text tables, as consumer headsets do."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.config.schema import Data
from rtlab.errors import BrokenFileError, UserError, listing
from rtlab.recordings.channels import describe_channels, kind_of, standard_name, template
from rtlab.recordings.from_mne import unusable_spans
from rtlab.recordings.recording import Recording, array_reader, marker_table
from rtlab.recordings.streams import find_gaps, measured_rate, volts_per_unit
from rtlab.recordings.tables import column_key, numbers, peek, read_table
from rtlab.recordings.triggers import trigger_events

_TIME = re.compile(
    r"(lsl_?|unix_?)?(time_?stamps?|times?|t|seconds)(_?[(\[]?(s|sec|[muμn]s)[)\]]?|:\d+hz)?"
)
_NUMBERED = re.compile(r"(eeg|exg|ch|chan|channel|e)_?(channel_?)?\d+(_?[(\[].*)?")
_UNIT = re.compile(r"[(\[]\s*(\w+)\s*[)\]]$")
_ABOUT_A_MARKER = re.compile(r"index|date|duration|time|count")


def _is_electrode(label: str) -> bool:
    return standard_name(label) in template() or bool(_NUMBERED.fullmatch(column_key(label)))


def is_signal_table(path: Path) -> bool:
    """Whether a text table has electrodes for columns, and so is no log or events file. It may have lost its rows."""
    rows = [row for row in (peek(path) if path.is_file() else []) if row]
    return (len(rows) > 20 or len(rows) == 1) and sum(map(_is_electrode, rows[0])) >= max(
        1, min(4, len(rows[0]) // 3)
    )


def _times_s(table: pd.DataFrame, path: Path, sfreq: float | None) -> np.ndarray | None:
    column = next((name for name in table.columns if _TIME.fullmatch(name)), None)
    if column is None:
        return None
    if table[column].str.contains(":").any():
        clock = pd.to_datetime(table[column], errors="coerce", format="mixed", utc=True)
        times = (clock - clock.min()).dt.total_seconds().to_numpy()
    else:
        times = numbers(table[column], str(path))
    if (wrong := ~np.isfinite(times)).any():
        raise UserError(
            f"{path}, line {table.index[wrong][0]}: {column} is no time. Mend or remove the line."
        )
    if times[-1] <= times[0] or np.mean(np.diff(times) < 0) > 0.25:
        raise UserError(
            f"{path}: {column} does not rise. Save the rows in order, with the times in full."
        )
    times = times - times[0]
    if re.search(r"[_(\[]ms", column):
        return times / 1000
    if np.median(np.diff(times)) == 1:  # counts samples, or ms at 1000 Hz
        return times / sfreq if sfreq else None
    step = times[-1] / len(times)
    return times / next(
        (unit for unit in (1, 1e3, 1e6) if step / unit <= 0.1), 1e9
    )  # no EEG is sampled under 10 Hz


def _marker_keys(table: pd.DataFrame) -> list[str]:
    keys = [
        key
        for key in table.columns
        if kind_of(key) == "stim" or key in ("annotation", "label", "elements")
    ]
    keys = [
        key
        for key in keys
        if not _ABOUT_A_MARKER.search(key) and (~table[key].isin(["", "0"])).any()
    ]
    return [key for key in keys if "type" not in key or not any("value" in other for other in keys)]


def _markers(cells: pd.Series, mask: int | None) -> list[tuple[int, object]]:
    """The (row, marker) at which each begins."""
    try:
        levels = np.nan_to_num(numbers(cells, ""))
    except UserError:
        levels = None
    if levels is not None and (levels == levels.round()).all():
        return [*trigger_events(levels, mask)]
    values = cells.to_numpy()
    begins = (~cells.isin(["", "0"]) if levels is None else levels != 0) & (
        values != np.r_[[""], values[:-1]]
    )
    return list(zip(np.flatnonzero(begins).tolist(), values[begins], strict=True))


def open_csv(path: Path, data: Data) -> Recording:
    table = read_table(path)
    labels, marker_keys = table.attrs["labels"], _marker_keys(table)
    keys = [
        key
        for key in table.columns
        if _is_electrode(labels[key]) or kind_of(key) in ("eog", "mastoid")
    ]
    if not keys or len(table) < 20:
        raise BrokenFileError(
            f"{path} is no signal: it needs a row a sample, and columns named like electrodes (Fp1, EEG 1, Ch1). "
            f"It has {len(table)} rows of {listing(labels.values())}."
        )
    # Some apps give a marker a row of its own, which is no sample.
    is_sample = (
        (table[keys] != "").any(axis=1) | table[marker_keys].isin(["", "0"]).all(axis=1)
    ).to_numpy()
    sample_at = np.cumsum(is_sample) - is_sample
    found = [
        (sample_at[row], f"{labels[key]}/{name}" if len(marker_keys) > 1 else name)
        for key in marker_keys
        for row, name in _markers(table[key], data.stim_mask)
    ]
    table = table[is_sample]
    times = _times_s(table, path, data.sfreq_hz)
    measured = data.sfreq_hz if times is None else measured_rate(times)
    if measured is None:
        raise UserError(
            f"{path} has no timestamps in a clear unit. Give its sampling rate, such as data.sfreq_hz=256."
        )
    sfreq = data.sfreq_hz or measured
    signal = np.array([numbers(table[key], str(path)) for key in keys])
    stated = _UNIT.search(labels[keys[0]])
    scale, how = volts_per_unit(signal, stated[1] if stated else "", data.signal_unit, str(path))
    events = marker_table([sample / sfreq for sample, _ in found], [name for _, name in found])
    spans = [] if times is None else [(gap, gap) for gap in find_gaps(times).tolist()]
    spans += unusable_spans(events["onset"], np.zeros(len(events)), events["marker"], sfreq)
    unused = [
        labels[key]
        for key in table.columns
        if key not in (*keys, *marker_keys) and not _TIME.fullmatch(key)
    ]
    notes = [how, *([f"Columns not read: {listing(unused)}."] if unused else [])]
    if abs(measured / sfreq - 1) > 0.02:
        notes.append(
            f"{path.name}: its timestamps give {measured:.4g} Hz, but data.sfreq_hz={sfreq:g} is used."
        )
    channels = describe_channels(
        [re.sub("^EXG", "EEG", labels[key], flags=re.I) for key in keys]
    )  # OpenBCI's EEG
    return Recording(
        str(path),
        sfreq,
        len(table),
        channels,
        array_reader(signal * scale),
        events,
        spans,
        notes=notes,
    )
