"""The cells of delimited text: CSV, TSV and their like."""

import io
import re
import warnings
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.errors import EmptyDataError, ParserError, ParserWarning

from rtlab.errors import UserError
from rtlab.io.tables.decoding import decode
from rtlab.io.tables.layout import HEAD_LINES, Row, find_layout
from rtlab.io.tables.table import refuse_oversized

_PEEKED_BYTES = 65_536
_ZERO_PADDING = bytes(5)  # a longer run of zeros than text in any encoding has
# A cell takes a character of the file, unless its row is short or empty.
_MOST_CELLS_PER_CHARACTER = 10
_CELLS_OF_ANY_FILE = 1_000_000

# A quoted cell opens and closes at a delimiter, and doubles the quotes within.
# A possessive quantifier (`*+`) would fail here under Python 3.11.2, which Debian 12 has.
_QUOTED_CELL = r'(?<![^\t;,| \n])"[^"]*(?:""[^"]*)*"(?= *(?:[\t;,|\n]|\Z))'
_RECORD = re.compile(rf'((?:[^"\n]+|{_QUOTED_CELL}|")*)(?:\n|\Z)')


def read_delimited(path: Path) -> pd.DataFrame:
    """The cells from the header down, as text, indexed by line number from 1."""
    text = decode(path.read_bytes())
    if "\0" in text:
        raise UserError(f"{path} is not a text table. Save it as CSV, TSV or xlsx.")

    records = _first_records(text)
    layout = find_layout(records)
    n_characters_above = sum(len(record) + 1 for record in records[: layout.header_index])
    header_line = text.count("\n", 0, n_characters_above) + 1
    text_from_header = text[n_characters_above:]
    widest = max(len(row) for row in layout.rows_from_header)
    most_cells = _CELLS_OF_ANY_FILE + _MOST_CELLS_PER_CHARACTER * len(text)
    refuse_oversized(text_from_header.count("\n"), widest, most_cells, str(path))
    # Empty lines stand in for those above the header, so that pandas names the right line.
    cells = _parse("\n" * layout.header_index + text_from_header, layout.delimiter, widest, path)
    cells = cells.iloc[layout.header_index :]
    return cells.set_axis(_line_numbers(cells, text_from_header, header_line, path))


def _parse(text: str, delimiter: str, n_columns: int, path: Path) -> pd.DataFrame:
    try:
        # pandas only warns where it drops the end of the first row.
        with warnings.catch_warnings(action="error", category=ParserWarning):
            return pd.read_csv(
                io.StringIO(text),
                sep=delimiter,
                names=range(n_columns + 1),  # one to spare, for a later line that is too long
                index_col=False,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (ParserError, ParserWarning, EmptyDataError) as error:
        reason = str(error).strip()
        raise UserError(f"{path} is not a regular table: {reason}. Mend that line.") from None


def _line_numbers(cells: pd.DataFrame, text: str, header_line: int, path: Path) -> np.ndarray:
    """The line on which each row begins. A stray quote that joins rows into one is refused."""
    lines = header_line + np.arange(len(cells))
    n_lines = text.count("\n") + (not text.endswith("\n"))
    if len(cells) >= n_lines:
        return lines

    n_breaks = (
        cells.fillna("").apply(lambda column: column.str.count("\n")).sum(axis=1).to_numpy(int)
    )
    lines += np.cumsum(n_breaks) - n_breaks
    for line, n_row_breaks, record in zip(lines, n_breaks, _RECORD.finditer(text), strict=False):
        if n_row_breaks != record[1].count("\n"):
            raise UserError(
                f'{path}, line {line}: a quote (") opens a value and does not close it. '
                "Remove it, or close it."
            )
    return lines


def peek(path: Path) -> list[Row]:
    """The header and first rows of a text table, without reading the rest."""
    with path.open("rb") as file:
        head = file.read(_PEEKED_BYTES)
    text = decode(head.replace(_ZERO_PADDING, b"")).replace("\0", "")
    return find_layout(_first_records(text)).rows_from_header


def _first_records(text: str) -> list[str]:
    """The first lines, where a quoted cell of several lines does not end one."""
    return [record[1] for record in islice(_RECORD.finditer(text), HEAD_LINES)]
