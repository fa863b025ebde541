"""Tables as people save them. Events files, behaviour logs and CSV signals are all read here."""

from collections import Counter
from pathlib import Path

import pandas as pd

from rtlab.errors import UserError, listing
from rtlab.tables.delimited import read_delimited
from rtlab.tables.layout import MISSING_WORDS
from rtlab.tables.sheets import read_sheet
from rtlab.tables.table import Table, column_key, numbered

MAX_TABLE_MB = 500
_BYTES_PER_MB = 1 << 20

# A reader gives the cells from the header down, as text, with each row's line as its index.
# A file with any other extension is read as delimited text.
_READERS = {
    ".xlsx": read_sheet,
    ".xls": read_sheet,
}

_COMMENT = r"#(?!N/A$|[A-Z/0]+[!?]$)"  # but not a spreadsheet's error, such as #N/A or #DIV/0!


def read_table(path: Path) -> Table:
    """The table in a text file or a spreadsheet, without its titles, comments and empty rows."""
    _check_file(path)
    read_cells = _READERS.get(path.suffix.lower(), read_delimited)
    cells = _trimmed(read_cells(path))
    if cells.empty:
        raise UserError(f"{path} is empty. It needs a header row.")

    header, body = _split_header(cells)
    body = _data_rows(body, header)
    labels = header[header != ""]
    _refuse_unnamed_values(body, labels, path)
    keys = _distinct_keys(labels, path)

    named = body[labels.index].set_axis(keys, axis=1)
    return Table(
        origin=str(path),
        cells=_blank_where_missing(named),
        labels=dict(zip(keys, labels, strict=True)),
    )


def _check_file(path: Path) -> None:
    if not path.is_file():
        raise UserError(f"{path} is missing, or is a link to a file that was not downloaded.")
    if path.stat().st_size > MAX_TABLE_MB * _BYTES_PER_MB:
        raise UserError(
            f"{path} is over {MAX_TABLE_MB} MB, the limit for a table. Convert it to EDF or FIF."
        )


def _trimmed(cells: pd.DataFrame) -> pd.DataFrame:
    """Without the spaces around each value, and without empty rows."""
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    has_values = (cells != "").any(axis=1)
    return cells[has_values]


def _split_header(cells: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """The names and the rows. Columns that begin with a row of numbers are numbered."""
    first_row = cells.iloc[0]
    if pd.to_numeric(first_row[first_row != ""], errors="coerce").isna().any():
        return first_row, cells.iloc[1:]
    is_used = (cells != "").any().to_numpy()
    n_columns = is_used.nonzero()[0][-1] + 1
    names = pd.Series(numbered(n_columns), cells.columns[:n_columns])
    return names.reindex(cells.columns, fill_value=""), cells


def _data_rows(body: pd.DataFrame, header: pd.Series) -> pd.DataFrame:
    """Without comments, and without the header, which repeats where two files were joined."""
    starts_as_comment = body.iloc[:, 0].str.match(_COMMENT)
    has_more_values = (body.iloc[:, 1:] != "").any(axis=1)
    body = body[~starts_as_comment | has_more_values]
    differs_from_header = (body != header).any(axis=1)
    return body[differs_from_header]


def _refuse_unnamed_values(body: pd.DataFrame, labels: pd.Series, path: Path) -> None:
    past_the_header = body.loc[:, body.columns > labels.index[-1]]
    is_too_long = (past_the_header != "").any(axis=1)
    if is_too_long.any():
        raise UserError(
            f"{path}, line {is_too_long.idxmax()}: more values than the header has names. "
            "Quote values that hold the delimiter, such as decimal commas."
        )


def _distinct_keys(labels: pd.Series, path: Path) -> list[str]:
    keys = [column_key(label) for label in labels]
    repeated = [key for key, count in Counter(keys).items() if count > 1]
    if repeated:
        raise UserError(
            f"{path} has more than one column named {listing(repeated)}. Rename or remove one."
        )
    return keys


def _blank_where_missing(cells: pd.DataFrame) -> pd.DataFrame:
    is_missing = cells.apply(lambda column: column.str.lower().isin(MISSING_WORDS))
    return cells.mask(is_missing.astype(bool), "")
