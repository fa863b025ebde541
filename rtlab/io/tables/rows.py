"""What the first rows of a table hold: names, units, or already values."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

Row = list[str]

MISSING_WORDS = (
    "", "n/a", "na", "nan", "none", "null", "undefined", "#n/a", "-", "--", "–", "—", ".", "[]",
)  # fmt: skip

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.I)
_UNIT = re.compile(
    r"[mµμun]?(s|secs?|v)|(milli|micro)?(seconds?|volts?)|millis|samples|frames"
    r"|hz|%|°|deg(rees)?|px|pixels|[cm]m|db",
    re.I,
)
# Fewer numbers than these may count up by chance.
_FEWEST_COUNTED_NAMES = 3
_FEWEST_RISING_ROWS = 6


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with any decimal mark."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def is_data_row(row: Row, rows_below: Sequence[Row]) -> bool:
    """Whether a row is no header: it has a number, and no word above a column of numbers.

    A row that counts the columns, as pandas writes for want of names, is a header.
    """
    if not any(is_number(cell) for cell in row) or _counts_columns(row):
        return False
    return not any(_is_word(cell) for cell in _cells_above_numbers(row, rows_below))


def is_units_row(row: Row, rows_below: Sequence[Row]) -> bool:
    """Whether a row has no number, and a unit such as `ms` above a column of numbers.

    A row of dashes is one too, if a rising column such as the trial's number shows it is no trial.
    """
    if any(is_number(cell) for cell in row):
        return False
    if not "".join(row).strip("-–— "):
        return any(_rises(column) for column in zip(*rows_below, strict=False))
    units = [unit_in(cell) for cell in _cells_above_numbers(row, rows_below)]
    return any(_UNIT.fullmatch(unit) for unit in units)


def unit_in(cell: str) -> str:
    """The unit in a cell such as `ms`, `(ms)` or `[ms]`, and "" if it has none."""
    unit = cell.strip("()[]- ")
    return unit if _is_word(unit) else ""


def _is_word(cell: str) -> bool:
    return cell.strip().lower() not in MISSING_WORDS and not is_number(cell)


def _rises(column: Sequence[str]) -> bool:
    try:
        numbers = [float(cell.replace(",", ".")) for cell in column[:_FEWEST_RISING_ROWS]]
    except ValueError:
        return False
    return len(numbers) == _FEWEST_RISING_ROWS and all(a < b for a, b in pairwise(numbers))


def _counts_columns(row: Row) -> bool:
    names = [cell.strip() for cell in row if cell.strip()]
    counting = [str(number) for number in range(len(names) + 1)]
    return len(names) >= _FEWEST_COUNTED_NAMES and names in (counting[:-1], counting[1:])


def _cells_above_numbers(row: Row, rows_below: Sequence[Row]) -> list[str]:
    """The cells of `row` whose column holds more numbers than words."""
    columns = zip_longest(*rows_below, fillvalue="")
    return [
        cell
        for cell, column in zip(row, columns, strict=False)
        if sum(map(is_number, column)) > sum(map(_is_word, column))
    ]
