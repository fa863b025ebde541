"""The layout of a table, from its first lines: its delimiter, header and row of units."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

HEAD_LINES = 200  # that are looked at

_DELIMITERS = "\t;,|"  # the earlier wins a tie
_LONGEST_LINE = 100_000  # below the csv module's limit for one field
_FEWEST_SPACED_LINES = 3  # any sentence splits at its spaces, so they need more evidence
_NARROW_COLUMNS = 2  # only the header of a wider table may lack a name, as over row numbers
_COMMENT_STARTS = ("#", "%", "sep=")
_COMMA_OUTSIDE_NUMBER = re.compile(r"(?<!\d),|,(?!\d)|,\d+[.,]")
_ROWS_COMPARED = 20  # below a row, to tell what its columns hold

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


@dataclass(frozen=True)
class Layout:
    """The first lines of a text table, split at one delimiter."""

    delimiter: str
    header_index: int  # of the header's line, or of the first row if there is none; from 0
    rows: list[Row]  # a row a line, also for the lines above the header

    @property
    def rows_from_header(self) -> list[Row]:
        """The header and the rows below it."""
        return self.rows[self.header_index :]


def find_layout(lines: list[str]) -> Layout:
    """Split at the delimiter that gives most lines the header's width; at spaces if none does."""
    candidates = [_split(lines, delimiter) for delimiter in _DELIMITERS]
    best = max(candidates, key=_count_fitting_rows)
    n_best = _count_fitting_rows(best)
    if n_best > 0 and not _splits_only_numbers(best, lines):
        return best

    spaced = _split(lines, " ")
    n_fitting = _count_fitting_rows(spaced)
    n_lines = sum(line != "" for line in lines)
    is_regular = n_fitting >= max(n_best, _FEWEST_SPACED_LINES) and n_fitting > n_lines / 2
    if is_regular and (n_best == 0 or _count_numbers(spaced) > _count_numbers(best)):
        return spaced
    return best


def _splits_only_numbers(layout: Layout, lines: list[str]) -> bool:
    """Whether its delimiter may be a decimal comma, as in `1 0,45`."""
    table_lines = lines[layout.header_index :]
    return layout.delimiter == "," and not any(map(_COMMA_OUTSIDE_NUMBER.search, table_lines))


def _count_numbers(layout: Layout) -> int:
    return sum(is_number(cell) for row in layout.rows for cell in row)


def _split(lines: list[str], delimiter: str) -> Layout:
    rows = []
    for line in lines:
        one_line = line[:_LONGEST_LINE].replace("\n", " ")
        reader = csv.reader([one_line], delimiter=delimiter, skipinitialspace=True)
        rows.append(next(reader, []))
    return Layout(delimiter, find_header(rows), rows)


def _count_fitting_rows(layout: Layout) -> int:
    """How many rows have several cells, and at most one more than the header has."""
    header = layout.rows[layout.header_index]
    if len(header) <= 1 or _is_one_named_column(layout):
        return 0
    return sum(1 < len(row) <= len(header) + 1 for row in layout.rows)


def _is_one_named_column(layout: Layout) -> bool:
    """Whether it has split the decimal commas below a single name, as in `rt` and `0,45`."""
    header = layout.rows[layout.header_index]
    is_split_number = len(header) == _NARROW_COLUMNS and all(map(is_number, header))
    has_name_above = any(map(_count_values, layout.rows[: layout.header_index]))
    return layout.delimiter == "," and is_split_number and has_name_above


def find_header(rows: list[Row]) -> int:
    """The index of the first row that is about as full as most rows.

    Titles, comments and empty rows come before it.
    """
    widths = [_count_values(row) for row in rows]
    if not any(widths):
        return 0

    index = _first_full_row(widths)
    index = _skip_wide_titles(rows, widths, index)
    if _is_preamble(rows, index) and widths[index + 1] >= widths[index]:
        return index + 1
    if is_data_row(rows[index], _rows_below(rows, index)):
        return _first_data_row(rows, index)
    return index


def _rows_below(rows: list[Row], index: int) -> list[Row]:
    return rows[index + 1 : index + 1 + _ROWS_COMPARED]


def _holds_units(rows: list[Row], index: int, header_index: int) -> bool:
    """Whether a row holds units, each of them below a name."""
    names_and_units = zip_longest(rows[header_index], rows[index], fillvalue="")
    are_named = all(name.strip() for name, unit in names_and_units if unit.strip())
    return are_named and is_units_row(rows[index], _rows_below(rows, index))


def _first_data_row(rows: list[Row], full_index: int) -> int:
    """Without a header, the first rows may be short only because they lack a response."""
    full_row = rows[full_index]
    table_rows = _rows_below(rows, full_index - 1)
    first = full_index
    for index in reversed(range(full_index)):
        row = rows[index]
        if not _count_values(row):
            continue
        is_aligned = len(row) == len(full_row) or is_number(row[0])
        if not is_aligned or not is_data_row(row, table_rows):
            break
        first = index
    return first


def _first_full_row(widths: list[int]) -> int:
    rows_of_width = Counter(width for width in widths if width)
    usual_width = max(rows_of_width, key=lambda width: (rows_of_width[width], width))
    least_width = usual_width - 1 if usual_width > _NARROW_COLUMNS else usual_width
    return next(index for index, width in enumerate(widths) if width >= least_width)


def _skip_wide_titles(rows: list[Row], widths: list[int], index: int) -> int:
    """A title can be as wide as a narrow table.

    Then the last row of words above the numbers is the header.
    """
    while index + 2 < len(rows):
        next_two_widths = widths[index + 1 : index + 3]
        if widths[index] >= max(next_two_widths):
            break
        below = index + 1 if widths[index + 1] else index + 2
        if any(is_number(cell) for cell in rows[below]) or _holds_units(rows, below, index):
            break
        index = below
    return index


def _is_preamble(rows: list[Row], index: int) -> bool:
    """Whether a row is one such as `subject,P01`: it has a digit, and the next has only names."""
    has_digit = [_has_digit(row) for row in rows[index : index + 3]]
    if has_digit != [True, False, True] or _holds_units(rows, index + 1, index):
        return False
    names = [cell.strip().lower() for cell in rows[index + 1]]
    return bool(names) and not any(name in MISSING_WORDS for name in names)


def _count_values(row: Row) -> int:
    if _is_comment(row):
        return 0
    return sum(cell.strip() != "" for cell in row)


def _is_comment(row: Row) -> bool:
    if not row:
        return False
    heads_row_numbers = row[0] == "#" and len(row) > 1
    return row[0].startswith(_COMMENT_STARTS) and not heads_row_numbers


def _has_digit(row: Row) -> bool:
    return any(re.search(r"\d", cell) for cell in row)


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
