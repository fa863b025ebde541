"""Neuroelectrics' .easy: EEG in nV, perhaps 3 accelerations, a marker and Unix time in ms.

The .info file beside it names the channels.
"""

import re
from pathlib import Path

from rtlab.errors import BrokenFileError
from rtlab.io.recordings.formats.contract import extension
from rtlab.io.recordings.formats.devices.contract import (
    SignalTable,
    first_lines,
    read_rows,
    split_cells,
    stated_number,
)
from rtlab.io.tables.table import column_key

EXTENSION = ".easy"
INFO = ".info"

_CHANNELS_OF_DEVICES = (8, 20, 32)
_AXES = 3
_LAST_LABELS = ["Marker", "Timestamp (ms)"]


def wrote(path: Path, lines: list[str]) -> bool:
    """Whether a file has its extension."""
    return extension(path) == EXTENSION


def load(path: Path) -> SignalTable:
    """Read a file, with numbered channels if it has no .info."""
    info_path = path.with_suffix(INFO)
    info = "\n".join(first_lines(info_path)) if info_path.is_file() else ""
    n_values = len(split_cells(first_lines(path)[0])) - len(_LAST_LABELS)
    eeg = _channel_names(info) or _numbered_names(n_values)
    if not 0 < len(eeg) <= n_values:
        raise BrokenFileError(
            f"{path} has {n_values + len(_LAST_LABELS)} columns, which do not fit its channels. "
            f"Put its own {info_path.name} beside it."
        )

    others = [f"Aux {number}" for number in range(n_values - len(eeg))]
    unit = re.search(r"EEG units: *(\w+)", info)
    n_lost = stated_number("Number of packets lost:", info)
    notes = []
    if n_lost:
        notes.append(f"{info_path} says that {n_lost:g} packets were lost.")
    return SignalTable(
        table=read_rows(path, [*eeg, *others, *_LAST_LABELS]),
        rate_hz=stated_number("EEG sampling rate:", info),
        unit=unit[1] if unit else "nV",
        signal_columns=[column_key(name) for name in eeg],
        notes=notes,
    )


def _channel_names(info: str) -> list[str]:
    """The montage. A name that is blank or repeated gives way to the channel's number."""
    names: list[str] = []
    for number, name in re.findall(r"^Channel (\d{1,3}):(.*)", info, re.M):
        if int(number) == len(names) + 1:
            is_new = column_key(name) not in ["", *map(column_key, names)]
            names.append(name.strip() if is_new else f"Ch{number}")
    return names


def _numbered_names(n_values: int) -> list[str]:
    for n_channels in _CHANNELS_OF_DEVICES:
        if n_values in (n_channels, n_channels + _AXES):
            return [f"Ch{number}" for number in range(1, n_channels + 1)]
    return []
