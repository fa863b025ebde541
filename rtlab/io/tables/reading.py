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

_ADVICE_ON_SIZE = "Save only the columns that are needed, or a file for each subject."


def read_table(path: Path, column: str | None = None, holds_events: bool = False) -> Table:
    """The table in delimited text, a spreadsheet, JSON or a MATLAB file.

    Of a file that holds several tables, it is the one that has `column`. If it `holds_events`,
    `none` may name a condition.
    """
    check_file(path)
    extension = path.suffix.lower()
    if extension in (".xlsx", ".xls"):
        return table_of_cells(read_sheet(path, column), str(path), holds_events)
    if extension == ".mat":
        return table_in(load_mat(path, MAX_TABLE_MB), str(path), column)
    if holds_json(path):
        return table_in(load_json(path), str(path), column)
    return table_of_cells(read_delimited(path), str(path), holds_events)


def check_file(path: Path, advice: str = _ADVICE_ON_SIZE) -> None:
    """Refuse a file that is missing, or too large for a table. `advice` is for the latter."""
    if not path.is_file():
        raise UserError(f"{path} is missing, or is a link to a file that was not downloaded.")
    if path.stat().st_size > MAX_TABLE_MB * BYTES_PER_MB:
        raise UserError(
            f"{path} has {path.stat().st_size / BYTES_PER_MB:,.0f} MB, and the limit for a table "
            f"is {MAX_TABLE_MB} MB. {advice}"
        )
