"""The cells of an Excel workbook."""

import zipfile
from pathlib import Path

import pandas as pd

from rtlab.errors import UserError, listing, require
from rtlab.tables.layout import HEAD_LINES, find_header
from rtlab.tables.table import BYTES_PER_MB, MAX_TABLE_MB


def read_sheet(path: Path) -> pd.DataFrame:
    """The cells of the only sheet with data, from the header down, indexed by row from 1."""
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

    used_names = [name for name, sheet in sheets.items() if len(sheet)]
    if len(used_names) != 1:
        raise UserError(
            f"{path} has {len(used_names)} sheets with data ({listing(used_names)}). "
            "Save the right one on its own."
        )
    cells = sheets[used_names[0]]
    header_index = find_header(cells.head(HEAD_LINES).to_numpy().tolist())
    return cells.set_axis(cells.index + 1).iloc[header_index:]


def _refuse_large_contents(path: Path) -> None:
    with zipfile.ZipFile(path) as workbook:
        n_bytes = sum(part.file_size for part in workbook.infolist())
    if n_bytes > MAX_TABLE_MB * BYTES_PER_MB:
        raise UserError(f"{path} is over {MAX_TABLE_MB} MB when unpacked. Save it as CSV.")
