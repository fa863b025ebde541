"""jsPsych's data, as CSV or JSON: a row for each screen, with its times in ms."""

from dataclasses import replace

from rtlab.io.tables.table import Table

_COLUMNS_OF_EVERY_ROW = ("trial_type", "trial_index", "time_elapsed")


def adapt(log: Table, rt_column: str | None) -> Table:
    """With the unit of its RTs."""
    if not all(column in log for column in _COLUMNS_OF_EVERY_ROW):
        return log
    return replace(log, units={"rt": "ms", **log.units})
