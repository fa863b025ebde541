"""The `.log` of Neurobehavioral Systems' Presentation, whose times are in tenths of a ms.

Its first table has a row an event. A second, if there is one, has a row a stimulus, with its RT.
"""

from dataclasses import replace
from itertools import takewhile

from rtlab.errors import UserError
from rtlab.io.logs.logged_rts import TENTHS_OF_MS
from rtlab.io.logs.programs.tabbed import tabbed_table
from rtlab.io.tables.table import Table, column_key

# Where a log has no table of stimuli: the column that may hold RTs, and the rule for its rows.
RESPONSE_DELAY = "ttime"
RESPONSE_ROWS = "event_type=Response"

_STIMULUS_TYPES = ("picture", "sound", "video", "nothing")
_HEADER_STARTS = ("Subject\tTrial\t", "Trial\tEvent Type\t", "Event Type\t")
_TIME_COLUMNS = ("time", "ttime", "rt", "duration")
_MOST_TABLES = 2


def recognises(head: str) -> bool:
    """Whether a file that begins so is such a log."""
    return head.startswith("Scenario -") and "Event Type\t" in head


def read(text: str, origin: str, rt_column: str | None) -> Table:
    """The table of stimuli, unless only that of events has `rt_column`, as it has `TTime`."""
    lines = list(enumerate(text.split("\n"), start=1))
    header_indices = [number - 1 for number, line in lines if line.startswith(_HEADER_STARTS)]
    if not 1 <= len(header_indices) <= _MOST_TABLES:
        raise UserError(
            f"{origin} has {len(header_indices)} tables, but a Presentation log has one of events "
            "and at most one of stimuli. Give the log of one run, as Presentation wrote it."
        )
    tables = [_table(lines[index:], origin) for index in header_indices]
    with_column = [table for table in tables if column_key(rt_column) in table]
    return (with_column or tables)[-1]


def _table(lines: list[tuple[int, str]], origin: str) -> Table:
    """An empty line follows the header, and the next ends the table."""
    header, *below = lines
    if below and not below[0][1].strip():
        below = below[1:]
    rows = takewhile(lambda numbered: numbered[1].strip(), below)
    return tabbed_table([header, *rows], origin)


def adapt(log: Table, rt_column: str | None) -> Table:
    """With the unit of its times, also where a table was saved on its own."""
    if "event_type" not in log or not {"ttime", "reqtime", "rt_uncertainty"} & set(log.columns):
        return log
    units = {column: TENTHS_OF_MS for column in _TIME_COLUMNS if column in log}
    return replace(log, units=units | dict(log.units))


def times_responses_from_stimuli(log: Table) -> bool:
    """Whether it is a table of events in which `TTime` is an RT.

    That counts from the start of the trial, so every stimulus must begin a trial.
    """
    if not {"event_type", RESPONSE_DELAY} <= set(log.columns):
        return False
    is_stimulus = log["event_type"].str.casefold().isin(_STIMULUS_TYPES)
    return bool(is_stimulus.any() and (log[RESPONSE_DELAY][is_stimulus] == "0").all())
