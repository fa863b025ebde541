"""What the description of a device provides, and the reader of rows that they share."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rtlab.errors import BrokenFileError, one_line
from rtlab.io.recordings.formats.contract import first_bytes, never
from rtlab.io.tables.decoding import decode
from rtlab.io.tables.table import Table, column_key

_HEAD_BYTES = 65_536
_MOST_COLUMNS = 2000
_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", re.I)


@dataclass(frozen=True)
class SignalTable:
    """A row a sample, under names that `text_columns.py` knows, and what else is known."""

    table: Table
    rate_hz: float | None = None
    unit: str = ""
    signal_columns: Sequence[str] = ()  # their keys, if their names may not show them
    timed_markers: Sequence[tuple[float, str]] = ()  # (timestamp in s, name), of no column
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Device:
    """How one program's files are told from others, and read."""

    wrote: Callable[[Path, list[str]], bool]  # given the file and its `first_lines`
    load: Callable[[Path], SignalTable]
    is_copy: Callable[[Path], bool] = never  # of a recording beside it, which is read instead


def first_lines(path: Path) -> list[str]:
    """The lines at the start of a text file, without the empty ones."""
    lines = decode(first_bytes(path, _HEAD_BYTES)).split("\n")
    return [line.strip() for line in lines if line.strip()]


def split_cells(line: str) -> list[str]:
    """The values or names in one line."""
    return [cell.strip(' "') for cell in line.split(_delimiter(line))]


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or comma."""
    return _NUMBER.fullmatch(cell) is not None


def stated_number(pattern: str, text: str) -> float | None:
    """The number that follows `pattern` in a preamble."""
    match = re.search(pattern + r" *(\d{1,9}(?:[.,]\d+)?)", text, re.I)
    return float(match[1].replace(",", ".")) if match else None


def _delimiter(line: str) -> str:
    """Some programs write decimal commas, and a comma and a space between values."""
    for delimiter in "\t;":
        if delimiter in line:
            return delimiter
    has_decimal_point = "." in re.sub(r":\d\d\.", "", line)  # but for that in a time of day
    if re.search(r"\d,\d+, ", line) and not has_decimal_point:
        return ", "
    return "," if "," in line else " "


def read_rows(path: Path, labels: Sequence[str]) -> Table:
    """The lines that begin with a number, under these labels. A repeated label names its first."""
    lines = decode(path.read_bytes()).split("\n")
    rows = {
        number: line for number, line in enumerate(lines, start=1) if re.match(r' *"?[-+]?\d', line)
    }
    if not rows or len(labels) > _MOST_COLUMNS:
        raise BrokenFileError(f"{path} is no signal: it has no rows of samples.")
    delimiter = _delimiter(next(iter(rows.values())))
    keys = [column_key(label) for label in labels]
    first_positions = {key: keys.index(key) for key in keys if key}
    n_needed = max(first_positions.values(), default=0) + 1
    width = _checked_width(rows, delimiter, n_needed, len(labels), path)

    text = "\n".join(rows.values()).replace(delimiter, "\t").replace('"', "")
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep="\t",
            names=range(width),
            usecols=list(first_positions.values()),
            dtype=str,
            na_filter=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_NONE,
        )
    except ValueError as error:
        raise BrokenFileError(f"{path} is not a regular table: {one_line(error)}") from None
    cells = cells.set_axis(list(first_positions), axis=1).set_axis(list(rows)).fillna("")
    return Table(str(path), cells, {key: labels[at] for key, at in first_positions.items()})


def _checked_width(
    rows: dict[int, str], delimiter: str, n_needed: int, n_labels: int, path: Path
) -> int:
    """The most values in a row. A last row that is cut off, as by a stopped program, is removed."""
    widths = {number: line.count(delimiter) + 1 for number, line in rows.items()}
    usual_width = Counter(widths.values()).most_common(1)[0][0]
    last = max(rows)
    if widths[last] < usual_width:
        del rows[last], widths[last]
    for number, width in widths.items():
        if not n_needed <= width <= min(max(n_labels, usual_width), _MOST_COLUMNS):
            raise BrokenFileError(
                f"{path}, line {number}: {width} values in place of {n_labels}. "
                "Mend or remove the line."
            )
    return max(widths.values())
