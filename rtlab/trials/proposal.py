"""Propose start, stimulus and response from the order and timing of markers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.trials.markers import marker_columns

_RT_COLUMN = re.compile(r"(.*[_.])?(rt|(response|reaction)_?time)([_(].*)?")
_RESPONSE_WORDS = re.compile(r"resp|press|button|key|^rt$|click", re.I)


def _sequence(tables: Sequence[pd.DataFrame], column: str) -> pd.DataFrame:
    """Every event named in `column`, with the one before it and the gaps to the two before it."""
    parts = []
    for number, table in enumerate(table for table in tables if column in table):
        own = table[table[column] != ""]
        gap = own["onset"].diff()
        parts.append(
            own.assign(_name=own[column], _before=own[column].shift(), _gap=gap, _lead=gap.shift(), _file=number)
        )
    return pd.concat(parts, ignore_index=True)


def _usual(names: pd.Series, share: float = 0.03) -> list[str]:
    counts = names.value_counts()
    return sorted(counts.index[counts >= share * len(names)])


def _by_column(events: pd.DataFrame) -> tuple[float, dict[str, list[str]]]:
    for column in filter(_RT_COLUMN.fullmatch, events.columns):
        logged = events[column].fillna("").str.contains("[1-9]")
        names = _usual(events.loc[logged, "_name"])
        if logged.sum() >= 5 and not any(map(_RESPONSE_WORDS.search, names)):
            return 1e6 / len(names) ** 0.01, {"stimulus": names, "rt_column": [column]}
    return 0.0, {}


def _by_timing(events: pd.DataFrame) -> tuple[float, dict[str, list[str]]]:
    """A response follows its stimulus soon, after a time that varies, and the stimulus comes after a longer one."""
    scores, stimuli = {}, {}
    for name in _usual(events["_name"], 0.02):
        own = events[events["_name"] == name]
        quick = own[own["_gap"].between(0.08, 5) & (own["_before"] != name)]
        if len(quick) < max(5, 0.6 * len(own)):
            continue
        low, median, high = quick["_gap"].quantile([0.1, 0.5, 0.9])
        lead = quick["_lead"].median()
        named = bool(_RESPONSE_WORDS.search(name))
        if high - low > 0.15 * median and (named or lead > median):
            scores[name] = (
                len(quick) / len(events) * min(np.nan_to_num(lead / median, nan=1), 10) * (10 if named else 1)
            )
            stimuli[name] = _usual(quick["_before"], 0.05)
    if not scores:
        return 0.0, {}
    best = max(scores, key=lambda name: scores[name])
    responses = [
        name for name in scores if set(stimuli[name]) & set(stimuli[best]) and scores[name] > scores[best] / 20
    ]
    shown = sorted({marker for name in responses for marker in stimuli[name]} - set(responses))
    return (scores[best], {"stimulus": shown, "response": responses}) if shown else (0.0, {})


def _start(events: pd.DataFrame, found: dict[str, list[str]]) -> list[str]:
    """What comes before nearly every stimulus, the first of a recording too, and is no part of the last trial."""
    shown = events[events["_name"].isin(found["stimulus"])]
    names = [n for n in _usual(shown["_before"], 0.1) if n not in found["stimulus"] + found.get("response", [])]
    started = shown["_before"].isin(names) & shown["_gap"].between(0.5, 15)
    return names if started.mean() > 0.8 and started.groupby(shown["_file"]).first().mean() > 0.5 else []


def propose_markers(tables: Sequence[pd.DataFrame]) -> dict[str, list[str]]:
    """The likeliest `data` settings for these events tables, or none."""
    best, proposal = 0.0, {}
    for column in dict.fromkeys(name for table in tables for name in marker_columns(table)):
        events = _sequence(tables, column)
        score, found = max(_by_column(events), _by_timing(events), key=lambda pair: pair[0])
        if score > 1.2 * best:  # a later column must do clearly better
            best, proposal = score, {"start": _start(events, found)} | found
    return {role: names for role, names in proposal.items() if names}
