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
_SENSORS = [
    *(f"EEG {number}" for number in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
]
# The columns of a file that was saved without its header. Versions differ in the order of the
# battery and the counter, and newer ones add the time between two samples.
_LAYOUTS = [
    [*_SENSORS, *state, "Validation Indicator", *last]
    for state in (["Battery Level", "Counter"], ["Counter", "Battery Level"])
    for last in ([], ["Trigger"], ["DT", "Trigger"])
]
_COMPARED_LINES = 5


def wrote(path: Path, lines: list[str]) -> bool:
    """Whether the header is its own; or, with none, its counter counts beside valid samples."""
    rows = [split_cells(line) for line in lines[:_COMPARED_LINES]]
    keys = {column_key(cell) for cell in rows[0]}
    if "eeg_8" in keys and "eeg_9" not in keys:
        return {"battery_level", "counter"} <= keys or {"bat", "cnt"} <= keys

    return _layout(rows) is not None


def load(path: Path) -> SignalTable:
    """Read a file for which `wrote` holds."""
    labels = _layout([split_cells(line) for line in first_lines(path)[:_COMPARED_LINES]])
    return SignalTable(read_rows(path, labels) if labels else read_table(path), _RATE_HZ, "uV")


def _layout(rows: list[list[str]]) -> list[str] | None:
    """The labels under which the counter counts and the samples are valid, if there are any."""
    if len({len(row) for row in rows}) > 1 or not all(is_number(c) for row in rows for c in row):
        return None
    for labels in _LAYOUTS:
        if len(labels) != len(rows[0]):
            continue
        columns = [labels.index("Counter"), labels.index("Validation Indicator")]
        numbers = [[float(row[column].replace(",", ".")) for column in columns] for row in rows]
        if numbers == [[numbers[0][0] + step, 1] for step in range(_COMPARED_LINES)]:
            return labels
    return None
