"""g.tec's Unicorn: 8 channels in µV at 250 Hz, with a counter and no timestamps."""

from pathlib import Path

from rtlab.io.recordings.formats.devices.contract import (
    SignalTable,
    first_lines,
    is_number,
    read_rows,
    split_cells,
)
from rtlab.io.tables.reading import read_table
from rtlab.io.tables.table import column_key

_RATE_HZ = 250
_LABELS = [  # of a file that was saved without its header
    *(f"EEG {number}" for number in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    "Battery Level",
    "Counter",
    "Validation Indicator",
    "Trigger",
]
_COUNTER = _LABELS.index("Counter")
_COMPARED_LINES = 5


def wrote(path: Path, lines: list[str]) -> bool:
    """Whether the header is its own; or, with none, its counter counts beside valid samples."""
    rows = [split_cells(line) for line in lines[:_COMPARED_LINES]]
    keys = {column_key(cell) for cell in rows[0]}
    if "eeg_8" in keys and "eeg_9" not in keys:
        return {"battery_level", "counter"} <= keys or {"bat", "cnt"} <= keys

    has_its_width = all(len(row) in (len(_LABELS) - 1, len(_LABELS)) for row in rows)
    if not has_its_width or not all(is_number(cell) for row in rows for cell in row):
        return False
    numbers = [[float(cell.replace(",", ".")) for cell in row[_COUNTER:]] for row in rows]
    expected = [[numbers[0][0] + step, 1] for step in range(_COMPARED_LINES)]
    return [row[:2] for row in numbers] == expected


def load(path: Path) -> SignalTable:
    """Read a file for which `wrote` holds."""
    cells = split_cells(first_lines(path)[0])
    table = read_rows(path, _LABELS[: len(cells)]) if is_number(cells[0]) else read_table(path)
    return SignalTable(table, _RATE_HZ, "uV")
