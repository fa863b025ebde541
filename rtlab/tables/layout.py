"""Which delimiter a table has and which row is its header, judged by its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

Row = list[str]

HEAD_LINES = 200  # that are looked at
MISSING_WORDS = ("", "n/a", "na", "nan", "none", "null", "#n/a", "-", "--", "–", "—", ".", "[]")

_DELIMITERS = "\t;,|"  # the earlier wins a tie
_LONGEST_LINE = 100_000  # below the csv module's limit for one field
_FEWEST_SPACED_LINES = 3  # any sentence splits at its spaces, so they need more evidence
_NARROW_COLUMNS = 2  # only the header of a wider table may lack a name, as over row numbers
_COMMENT_STARTS = ("#", "%", "sep=")
_NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?", re.I)


@dataclass(frozen=True)
class Layout:
    """The first lines of a text table, split at one delimiter."""

    delimiter: str
    header_index: int  # of the header's line, from 0
    rows: list[Row]  # a row a line, also for the lines above the header

    @property
    def rows_from_header(self) -> list[Row]:
        """The header and the rows below it."""
        return self.rows[self.header_index :]


def find_layout(lines: list[str]) -> Layout:
    """Split at the delimiter that gives most lines the header's width; at spaces if none does."""
    candidates = [_split(lines, delimiter) for delimiter in _DELIMITERS]
    best = max(candidates, key=_count_fitting_rows)
    if _count_fitting_rows(best) > 0:
        return best

    spaced = _split(lines, " ")
    n_fitting = _count_fitting_rows(spaced)
    n_lines = sum(line != "" for line in lines)
    if n_fitting >= _FEWEST_SPACED_LINES and n_fitting > n_lines / 2:
        return spaced
    return best


def _split(lines: list[str], delimiter: str) -> Layout:
    rows = []
    for line in lines:
        reader = csv.reader([line[:_LONGEST_LINE]], delimiter=delimiter, skipinitialspace=True)
        rows.append(next(reader, []))
    return Layout(delimiter, find_header(rows), rows)


def _count_fitting_rows(layout: Layout) -> int:
    """How many rows have several cells, and at most one more than a header of words has."""
    header = layout.rows[layout.header_index]
    if len(header) <= 1 or all(_is_number(cell) for cell in header):
        return 0
    return sum(1 < len(row) <= len(header) + 1 for row in layout.rows)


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
    return index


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
        if any(_is_number(cell) for cell in rows[below]):
            break
        index = below
    return index


def _is_preamble(rows: list[Row], index: int) -> bool:
    """Whether a row is one such as `subject,P01`: it has a digit, and the next has only names."""
    has_digit = [_has_digit(row) for row in rows[index : index + 3]]
    if has_digit != [True, False, True]:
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


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def _has_digit(row: Row) -> bool:
    return any(re.search(r"\d", cell) for cell in row)
