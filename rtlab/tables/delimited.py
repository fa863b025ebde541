"""The cells of delimited text: CSV, TSV and their like."""

import io
from pathlib import Path

import pandas as pd

from rtlab.errors import UserError
from rtlab.tables.decoding import decode
from rtlab.tables.layout import HEAD_LINES, Row, find_layout

_PEEKED_BYTES = 65_536
_ZERO_PADDING = bytes(5)  # a longer run of zeros than text in any encoding has


def read_delimited(path: Path) -> pd.DataFrame:
    """The cells from the header down, as text, indexed by line number from 1."""
    text = decode(path.read_bytes())
    if "\0" in text:
        raise UserError(f"{path} is not a text table. Save it as CSV, TSV or xlsx.")

    layout = find_layout(_first_lines(text))
    text_from_header = text.split("\n", layout.header_index)[-1]
    widest = max(len(row) for row in layout.rows_from_header)
    try:
        cells = pd.read_csv(
            io.StringIO(text_from_header),
            sep=layout.delimiter,
            names=range(widest + 1),  # one to spare, for a later line that is too long
            index_col=False,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        reason = str(error).strip()
        raise UserError(f"{path} is not a regular table: {reason}. Mend that line.") from None
    return cells.set_axis(cells.index + layout.header_index + 1)


def peek(path: Path) -> list[Row]:
    """The header and first rows of a text table, without reading the rest."""
    with path.open("rb") as file:
        head = file.read(_PEEKED_BYTES)
    text = decode(head.replace(_ZERO_PADDING, b"")).replace("\0", "")
    return find_layout(_first_lines(text)).rows_from_header


def _first_lines(text: str) -> list[str]:
    return text.split("\n", HEAD_LINES)[:HEAD_LINES]
