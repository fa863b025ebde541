"""The table in some lines of a file, whose cells are parted by tabs and never hold one."""

from collections.abc import Sequence

import pandas as pd

from rtlab.errors import UserError
from rtlab.io.tables.building import table_of_cells
from rtlab.io.tables.table import Table, refuse_oversized

_MOST_CELLS = 20_000_000


def tabbed_table(lines: Sequence[tuple[int, str]], origin: str) -> Table:
    """Each line comes with its number, and the first is the header. A row may end early."""
    if not lines:
        raise UserError(f"{origin} ends before its table begins. Give the log of a whole run.")
    n_columns = lines[0][1].count("\t") + 1
    refuse_oversized(len(lines), n_columns, _MOST_CELLS, origin)
    padding = [""] * n_columns
    rows = [(line.split("\t") + padding)[:n_columns] for _, line in lines]
    cells = pd.DataFrame(rows, [number for number, _ in lines], dtype=str)
    return table_of_cells(cells, origin)
