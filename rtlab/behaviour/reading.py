"""Open a behaviour log, whichever program wrote it."""

from pathlib import Path

from rtlab.tables.reading import read_table
from rtlab.tables.table import Table


def read_log(path: Path, rt_column: str | None = None) -> Table:
    """The log as a table. This is the one way to open a log."""
    return read_table(path, rt_column)
