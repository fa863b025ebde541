"""The cells of an Excel workbook."""

import zipfile
from pathlib import Path

import pandas as pd

from rtlab.errors import UserError, listing, require
from rtlab.io.tables.layout import HEAD_LINES, find_header
from rtlab.io.tables.table import BYTES_PER_MB, MAX_TABLE_MB, column_key

_ERROR_CELL = "#ERROR!"  # pandas does not say which error a formula gave


def read_sheet(path: Path, column: str | None) -> pd.DataFrame:
    """The cells from the header down, indexed by row from 1.

    They are those of the only sheet that has `column`, or else of the only sheet with data.
    """
    require("openpyxl", "formats", f"Reading {path.name}")
    try:
        _refuse_large_contents(path)
        sheets = pd.read_excel(
            path, sheet_name=None, header=None, dtype=str, na_filter=False, engine="openpyxl"
        )
    except UserError:
        raise
    except Exception as error:  # openpyxl raises anything on a damaged file
        raise UserError(
            f"{path} cannot be read as xlsx ({error}). Save it as xlsx or CSV."
        ) from None

    used = {name: _from_header(sheet) for name, sheet in sheets.items() if len(sheet)}
    names_with_column = [
        name
        for name, cells in used.items()
        if column and column_key(column) in map(column_key, cells.iloc[0])
    ]
    names = names_with_column or list(used)
    if len(names) != 1:
        raise UserError(
            f"{path} has {len(names)} sheets with data ({listing(names)}). "
            "Save the right one on its own."
        )
    return used[names[0]]


def _from_header(sheet: pd.DataFrame) -> pd.DataFrame:
    cells = sheet.fillna(_ERROR_CELL)
    header_index = find_header(cells.head(HEAD_LINES).to_numpy().tolist())
    return cells.set_axis(cells.index + 1).iloc[header_index:]


def _refuse_large_contents(path: Path) -> None:
    with zipfile.ZipFile(path) as workbook:
        n_bytes = sum(part.file_size for part in workbook.infolist())
    if n_bytes > MAX_TABLE_MB * BYTES_PER_MB:
        raise UserError(
            f"{path} has {n_bytes / BYTES_PER_MB:,.0f} MB when unpacked, and the limit for a "
            f"workbook is {MAX_TABLE_MB} MB. Save the sheet that is needed as CSV."
        )
