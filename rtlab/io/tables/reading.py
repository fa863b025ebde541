"""Tables as people save them. Events files, behaviour logs and CSV signals are all read here."""

from pathlib import Path

from rtlab.errors import UserError
from rtlab.io.tables.building import table_of_cells
from rtlab.io.tables.delimited import read_delimited
from rtlab.io.tables.json_text import holds_json, load_json
from rtlab.io.tables.matlab import load_mat
from rtlab.io.tables.nested import table_in
from rtlab.io.tables.sheets import read_sheet
from rtlab.io.tables.table import BYTES_PER_MB, MAX_TABLE_MB, Table


def read_table(path: Path, column: str | None = None) -> Table:
    """The table in delimited text, a spreadsheet, JSON or a MATLAB file.

    Of a file that holds several tables, it is the one that has `column`.
    """
    check_file(path)
    extension = path.suffix.lower()
    if extension in (".xlsx", ".xls"):
        return table_of_cells(read_sheet(path, column), str(path))
    if extension == ".mat":
        return table_in(load_mat(path, MAX_TABLE_MB), str(path), column)
    if holds_json(path):
        return table_in(load_json(path), str(path), column)
    return table_of_cells(read_delimited(path), str(path))


def check_file(path: Path) -> None:
    """Refuse a file that is missing, or too large for a table."""
    if not path.is_file():
        raise UserError(f"{path} is missing, or is a link to a file that was not downloaded.")
    if path.stat().st_size > MAX_TABLE_MB * BYTES_PER_MB:
        raise UserError(
            f"{path} is over {MAX_TABLE_MB} MB, the limit for a table. Convert it to EDF or FIF."
        )
