"""BrainFlow: numbers with no header, in µV. Where the Unix time stands tells the board."""

from itertools import pairwise
from pathlib import Path

from rtlab.io.recordings.formats.devices.contract import (
    SignalTable,
    first_lines,
    is_number,
    read_rows,
    split_cells,
)


def _counter_and_eeg(n_channels: int) -> list[str]:
    return ["Sample Index", *(f"EXG Channel {number}" for number in range(n_channels))]


_UNICORN = [*(f"EEG {number}" for number in range(1, 9)), *[""] * 7, "Counter", "Valid"]
# The first labels of each board, by the column of its timestamps, from 0. Markers follow those.
_BOARDS = {
    5: _counter_and_eeg(4),  # Muse 2016, Enophone
    6: _counter_and_eeg(4),  # Muse 2 and S, Explore 4
    10: _counter_and_eeg(8),  # Crown, Notion, Explore 8
    13: _counter_and_eeg(4),  # Ganglion
    17: _UNICORN,
    22: _counter_and_eeg(8),  # Cyton
    23: _counter_and_eeg(4),  # Ganglion with WiFi
    30: _counter_and_eeg(16),  # Cyton with Daisy
    33: _counter_and_eeg(32),  # FreeEEG32
}
# A BrainBit's file is as wide as a Crown's, but has resistances in place of four of the channels.
_BRAINBIT_TIME_COLUMN = 10
_BRAINBIT_RESISTANCES = slice(5, 9)
_UNIX_TIMES_S = (1.4e9, 4e9)
_COMPARED_LINE = 40
_LONGEST_TO_THAT_LINE_S = 4  # the rows of a log without a header come more slowly


def wrote(path: Path, lines: list[str]) -> bool:
    """Whether the first lines are samples of a known board."""
    first = split_cells(lines[0])
    column = _time_column(first)
    if column is None or path.name.startswith("BrainFlow"):
        return column is not None
    later = split_cells(lines[_COMPARED_LINE]) if len(lines) > _COMPARED_LINE else [""]
    if _time_column(later) != column:
        return False
    return _number(later[column]) - _number(first[column]) < _LONGEST_TO_THAT_LINE_S


def is_copy(path: Path) -> bool:
    """The OpenBCI GUI saves each session twice, and one copy must not test the other."""
    is_the_guis = path.name.startswith("BrainFlow-RAW") and "OpenBCISession" in path.parent.name
    return is_the_guis and any(path.parent.glob("OpenBCI-RAW*.txt"))


def load(path: Path) -> SignalTable:
    """Read a file for which `wrote` holds."""
    lines = first_lines(path)
    cells = split_cells(lines[0])
    time_column = _time_column(cells) or 0
    labels = _BOARDS[time_column]
    if time_column == _BRAINBIT_TIME_COLUMN and _holds_resistances(lines):
        labels = _counter_and_eeg(4)
    others = [f"Other {column}" for column in range(len(labels), time_column)]
    labels = [*labels, *others, "Timestamp (s)", "Marker"][: len(cells)]
    return SignalTable(read_rows(path, labels), unit="uV")


def _holds_resistances(lines: list[str]) -> bool:
    """Whether those columns mostly repeat the row before, as four channels of EEG do not."""
    rows = [split_cells(line)[_BRAINBIT_RESISTANCES] for line in lines]
    return sum(row == next_row for row, next_row in pairwise(rows)) > len(rows) / 2


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _time_column(cells: list[str]) -> int | None:
    """The last column but one; or the last, in versions without markers."""
    if not all(is_number(cell) for cell in cells):
        return None
    earliest_s, latest_s = _UNIX_TIMES_S
    for column in (len(cells) - 2, len(cells) - 1):
        if column in _BOARDS and earliest_s < _number(cells[column]) < latest_s:
            return column
    return None
