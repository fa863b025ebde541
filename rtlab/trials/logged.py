"""What a table logs about each trial: its RT, in whichever unit, and the columns that filter it."""

import re
import shlex

import numpy as np
import pandas as pd

from rtlab.config.schema import Data
from rtlab.errors import UserError, counted, listing
from rtlab.recordings.recording import Source
from rtlab.recordings.subjects import subject_key
from rtlab.recordings.tables import find_column, numbers, read_table
from rtlab.trials.markers import matches

_SUBJECT_COLUMN = re.compile(r"(subject|subj|sub|participant)(_?(id|nr|no|number))?")
_UNITS = {"s": r"s|secs?|seconds?", "ms": r"ms|msecs?|millis(econds?)?"}


def _rows_of_subject(
    log: pd.DataFrame, source: Source, shared: bool, notes: list[str]
) -> pd.DataFrame:
    path, column = (
        source.sidecars["log"],
        next(filter(_SUBJECT_COLUMN.fullmatch, log.columns), None),
    )
    named = [] if column is None else [name for name in log[column].unique() if name]
    own = [name for name in named if subject_key(name) == subject_key(source.subject)]
    if shared and not named:
        raise UserError(
            f"data.log: {path} is the only log for several recordings, and has no `subject` column. "
            "Give a glob or a folder that holds a log for each recording."
        )
    if shared or len(named) > 1:
        if not own:
            raise UserError(
                f"{path} has no rows for subject {source.subject}. Its {column}: {listing(named)}."
            )
        return log[log[column].isin(own)]
    if named and not own and re.search(r"\d", source.subject):
        notes.append(
            f"{path.name} says {column} {named[0]}, but is paired with the recording {source.name}."
        )
    return log


def _telling_rule(log: pd.DataFrame, rows: int) -> str:
    """Words for a value of data.log_rows that would leave `rows` rows, if there is one."""
    for column in log.columns:
        counts = log[column].value_counts()
        rules = [f"{column}!="] * int(counts.drop("", errors="ignore").sum() == rows)
        for rule in rules + [
            f"{column}={value}" for value in counts.index[counts == rows] if value
        ]:
            return f", such as {shlex.quote(f'data.log_rows={rule}')}, which leaves {rows}"
    return ", such as data.log_rows=phase=main"


def paired_log(
    source: Source, stimuli: int, shared: bool, data: Data, notes: list[str]
) -> pd.DataFrame:
    """The log with row k for stimulus k, empty where it has none. A `shared` log holds several recordings."""
    path = source.sidecars["log"]
    log = read_table(path)
    find_column(log, str(data.rt_column), "data.rt_column", str(path))
    if (
        len(log.columns) == 1 and 0 < len(log) != stimuli
    ):  # there, a trial with no response is an empty line
        log = log.reindex(range(log.index[0], log.index[-1] + 1), fill_value="")
    log = _rows_of_subject(log, source, shared, notes)
    for rule in data.log_rows or ():
        log = log[apply_rule(rule, [log], "data.log_rows", str(path))[0]]
    if len(log) != stimuli and data.log_align == "exact":
        raise UserError(
            f"{path} has {counted(len(log), 'row')}, but {source.name} has {stimuli} stimuli, so they cannot be "
            f"paired.\nIf the log holds instructions or practice, choose the trials' rows{_telling_rule(log, stimuli)}."
            "\nIf both began with the same trial and one ran on, add data.log_align=start. If both ended with the same "
            "trial, add data.log_align=end. If markers were lost in between, mend the log: either choice would give "
            "trials the wrong RTs."
        )
    paired = log.head(stimuli) if data.log_align != "end" else log.tail(stimuli)
    blank = pd.DataFrame("", index=[0] * (stimuli - len(paired)), columns=log.columns)
    return pd.concat([blank, paired] if data.log_align == "end" else [paired, blank])


def logged_rts_ms(
    cells: pd.Series, stated_unit: str, setting: str, where: str
) -> tuple[np.ndarray, str]:
    """RTs in ms, NaN for none (0 or less included), and how their unit was found."""
    values = numbers(cells, where)
    values = np.where((values > 0) & np.isfinite(values), values, np.nan)
    if np.isnan(values).all():
        return values, ""
    median = float(np.nanmedian(values))
    by_size = "s" if median < 10 else "ms" if median > 50 else None
    hint = stated_unit.casefold() or re.split(r"[_(\[.]", str(cells.name).rstrip(")]"))[-1]
    stated = next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, hint)), None)
    if setting != "auto":
        unit, origin = setting, "data.rt_unit"
    elif stated and by_size in (stated, None):
        unit, origin = stated, "its sidecar" if stated_unit else "its name"
    elif by_size and not stated:
        unit, origin = by_size, "its size"
    else:
        claim = f"is said to be in {stated}, but has" if stated else "has"
        raise UserError(
            f"{where}: {cells.name} {claim} a median of {median:g}, so its unit is unclear. "
            "Add data.rt_unit=s or data.rt_unit=ms."
        )
    return values * (
        1000 if unit == "s" else 1
    ), f"RTs in {cells.name} are read as {unit}, by {origin}."


def apply_rule(
    rule: str, tables: list[pd.DataFrame], setting: str, where: str
) -> tuple[np.ndarray, bool]:
    """Which trials pass `column=a|b` or `column!=a`, and whether any has such a value.

    A trial's value is the first that `tables`, a row a trial each, hold.
    """
    parts = re.fullmatch(r"(.+?)\s*(!=|==?)\s*(.*)", rule)
    if not parts:
        raise UserError(
            f"{setting}: {rule!r} is no rule. Write COLUMN=VALUE, COLUMN=A|B or COLUMN!=VALUE."
        )
    column = find_column(pd.concat([table.head(0) for table in tables]), parts[1], setting, where)
    cells = pd.Series("", range(len(tables[0])), dtype=str)
    for table in tables:
        cells = (
            cells.where(cells != "", table[column].astype(str).to_numpy())
            if column in table
            else cells
        )
    synonyms = {"1": ["true"], "0": ["false"], "true": ["1"], "false": ["0"]}
    wanted = [
        word
        for value in parts[3].split("|")
        for word in (value, *synonyms.get(value.casefold(), []))
    ]
    found = np.any([matches(cells, value) if value else cells == "" for value in wanted], axis=0)
    return ~found if parts[2] == "!=" else found, bool(found.any())
