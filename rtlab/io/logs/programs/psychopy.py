"""PsychoPy's CSV. A component that stores all keys writes Python lists: `[0.28, 0.47]`."""

import re
from dataclasses import replace

from rtlab.io.tables.layout import MISSING_WORDS
from rtlab.io.tables.table import Table, column_key

_LIST_COLUMN = re.compile(r".*\.(rt|keys|time)(_raw)?")
# Python puts a space after each comma, so `[0,28]` is a number with a decimal comma.
_FIRST_ITEM = r"^\[ *(?:np\.\w+\()?'?([^\s')\]]*?)'?\)?(?:,? .*)?\]$"


def adapt(log: Table, rt_column: str | None) -> Table:
    """With the first key and its RT in place of each list of them."""
    cells = log.cells.copy()
    for column in log.columns:
        if _LIST_COLUMN.fullmatch(column) or column == column_key(rt_column):
            firsts = cells[column].str.replace(_FIRST_ITEM, r"\1", regex=True)
            cells[column] = firsts.mask(firsts.str.lower().isin(MISSING_WORDS), "")
    return replace(log, cells=cells)
