"""What a table logs about each trial: its RT, in whichever unit, and the columns that filter it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.config.schema import Data
from rtlab.errors import UserError, counted, listing
from rtlab.recordings.tables import find_column, numbers, read_table
from rtlab.trials.markers import matches

_SUBJECT_COLUMN = re.compile(r"(subject|subj|sub|participant)(_?(id|nr|no|number))?")
_UNITS = {"s": r"s|secs?|seconds?", "ms": r"ms|msecs?|millis(econds?)?"}


def _subject_key(text: str) -> str:
    return re.sub(r"^(subject|subj|sub|participant)[-_ ]?|(?<!\d)0+(?=\d)", "", text.casefold())


def paired_log(path: Path, stimuli: int, subject: str, shared: bool, data: Data, label: str) -> pd.DataFrame:
    """The log with row k for stimulus k, empty where it has none. A `shared` log holds several recordings."""
    log = read_table(path)
    column = next((name for name in log.columns if _SUBJECT_COLUMN.fullmatch(name)), None)
    if column and (shared or log[column][log[column] != ""].nunique() > 1):
        own = log[column].map(_subject_key) == _subject_key(subject)
        if not own.any():
            raise UserError(f"{path} has no rows for subject {subject}. Its {column}: {listing(log[column].unique())}.")
        log = log[own]
    elif shared:
        raise UserError(
            f"data.log: {path} is the only log for several recordings, and has no `subject` column. "
            "Give a glob or a folder that holds a log for each recording."
        )
    if len(log) != stimuli and data.log_align == "exact":
        raise UserError(
            f"{path} has {counted(len(log), 'row')}, but {label} has {stimuli} stimuli, so they cannot be paired.\n"
            "If both began with the same trial and one ran on, add data.log_align=start. If both ended with the same "
            "trial, add data.log_align=end. If markers were lost in between, or the log holds practice trials, mend "
            "the log: either choice would give trials the wrong RTs."
        )
    paired = log.head(stimuli) if data.log_align != "end" else log.tail(stimuli)
    blank = pd.DataFrame("", index=[0] * (stimuli - len(paired)), columns=log.columns)
    return pd.concat([blank, paired] if data.log_align == "end" else [paired, blank])


def logged_rts_ms(cells: pd.Series, stated_unit: str, setting: str, where: str) -> tuple[np.ndarray, str]:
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
    return values * (1000 if unit == "s" else 1), f"RTs in {cells.name} are read as {unit}, by {origin}."


def passes_filter(rule: str, tables: list[pd.DataFrame], where: str) -> np.ndarray:
    """Apply `column=a|b` or `column!=a`. A trial's value is the first that `tables`, a row a trial each, hold."""
    parts = re.fullmatch(r"(.+?)\s*(!=|==?)\s*(.*)", rule)
    if not parts:
        raise UserError(f"data.filter: {rule!r} is no rule. Write COLUMN=VALUE, COLUMN=A|B or COLUMN!=VALUE.")
    column = find_column(pd.concat([table.head(0) for table in tables]), parts[1], "data.filter", where)
    cells = pd.Series("", range(len(tables[0])), dtype=str)
    for table in tables:
        cells = cells.where(cells != "", table[column].astype(str).to_numpy()) if column in table else cells
    synonyms = {"1": ["true"], "0": ["false"], "true": ["1"], "false": ["0"]}
    wanted = [word for value in parts[3].split("|") for word in (value, *synonyms.get(value.casefold(), []))]
    found = np.any([matches(cells, value) if value else cells == "" for value in wanted], axis=0)
    return ~found if parts[2] == "!=" else found
