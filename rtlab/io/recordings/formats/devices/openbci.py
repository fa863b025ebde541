"""The OpenBCI GUI: lines of facts that begin with %, and from version 5 a header. In µV."""

from pathlib import Path

from rtlab.io.recordings.formats.devices.contract import (
    SignalTable,
    first_lines,
    is_number,
    read_rows,
    split_cells,
    stated_number,
)

_CHANNELS_OF_BOARDS = (4, 8, 16)  # Ganglion, Cyton, and Cyton with Daisy
_DIGITS_OF_UNIX_MS = 13


def wrote(path: Path, lines: list[str]) -> bool:
    """Whether the first line names the program, or its converter of SD cards."""
    return lines[0].lstrip('"').startswith(("%OpenBCI Raw E", "%OBCI SD Convert"))


def load(path: Path) -> SignalTable:
    """Read a file of any version."""
    lines = first_lines(path)
    preamble = "\n".join(line for line in lines if line.lstrip('"').startswith("%"))
    below = [line for line in lines if not line.lstrip('"').startswith("%")]
    labels = split_cells(below[0]) if below else [""]
    if is_number(labels[0]):
        labels = _labels_before_version_5(labels, stated_number("Number of channels =", preamble))
    elif labels[-3:-1] == ["Timestamp", "Other"]:
        labels[-2] = "Marker Channel"  # as version 6 calls it
    return SignalTable(read_rows(path, labels), stated_number("Sample Rate =", preamble), "uV")


def _labels_before_version_5(cells: list[str], stated_channels: float | None) -> list[str]:
    """A counter, the EEG, auxiliary values, and then perhaps the time of day and Unix time."""
    times = []
    if cells[-1].isdigit() and len(cells[-1]) == _DIGITS_OF_UNIX_MS:
        times = ["Timestamp (ms)"]
    if len(cells) > len(times) and ":" in cells[-1 - len(times)]:
        times = ["" if times else "Time", *times]

    n_values = len(cells) - 1 - len(times)
    fitting = max((size for size in _CHANNELS_OF_BOARDS if size <= n_values), default=n_values)
    n_eeg = min(int(stated_channels or fitting), n_values)
    eeg = [f"EXG Channel {number}" for number in range(n_eeg)]
    auxiliary = [f"Aux {number}" for number in range(n_values - n_eeg)]
    return ["Sample Index", *eeg, *auxiliary, *times]
