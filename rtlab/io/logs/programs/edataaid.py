"""The table that E-Prime's E-DataAid exports.

In the format "E-Prime text", three rows above the names give each column's type, role and level.
The other formats are plain tables, at most with the source file's name above them.
"""

import re

from rtlab.io.logs.programs.tabbed import tabbed_table
from rtlab.io.tables.table import Table, column_key

_TYPES_AND_ROLES = re.compile(r"(.*\n)?((STRING|INTEGER|FLOAT)\t)+\w*\n(EXPNAME|VARIABLE|SUBJECT)")
_ROWS_ABOVE_NAMES = 3


def recognises(head: str) -> bool:
    """Whether a file that begins so is in the format "E-Prime text"."""
    return _TYPES_AND_ROLES.match(head) is not None


def read(text: str, origin: str, rt_column: str | None) -> Table:
    """The table below the three rows."""
    lines = list(enumerate(text.split("\n"), start=1))
    types_index = 0 if "\t" in lines[0][1] else 1
    return tabbed_table(lines[types_index + _ROWS_ABOVE_NAMES :], origin)


def adapt(log: Table, rt_column: str | None) -> Table:
    """Without the rows of procedures in which the RT's object, as `Target` of `Target.RT`, is not.

    E-Prime writes 0 for no response, and leaves all of an object's cells empty if it did not run.
    """
    owner, dot, _ = column_key(rt_column).rpartition(".")
    owned = [column for column in log.columns if dot and column.startswith(owner + dot)]
    if "experimentname" not in log or len(owned) <= 1:
        return log
    return log.where((log.cells[owned] != "").any(axis=1))
