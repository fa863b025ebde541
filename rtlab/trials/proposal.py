"""Propose start, stimulus and response from the order and timing of markers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.trials.markers import marker_columns

_RT_COLUMN = re.compile(r"(.*[_.])?(rt|(response|reaction)_?time)([_(].*)?")
_RESPONSE_WORDS = re.compile(r"resp|press|button|key|^rt$|click", re.I)
_SHOWN_WORDS = re.compile(r"target|stim(?!ulus/)|cue|fix|start", re.I)
_AFTERMATH_WORDS = re.compile(r"(?<![a-z])(off|offset|mask|blank)(?![a-z])", re.I)


def _aftermath(names: pd.Series, gaps_s: pd.Series) -> pd.Series:
    """Which events only end or mask the one before: by their name, or as they follow it at once, at a fixed lag."""
    lags = (
        gaps_s.groupby(names).quantile(np.array([0.1, 0.9])).unstack().reindex(columns=[0.1, 0.9])
    )
    fixed = lags.index[(lags[0.1] > 0.01) & (lags[0.9] < 0.3) & (lags[0.9] - lags[0.1] < 0.02)]
    return (names.isin(fixed) | names.map(_AFTERMATH_WORDS.search).notna()) & names.map(
        _RESPONSE_WORDS.search
    ).isna()


def _sequence(tables: Sequence[pd.DataFrame], column: str) -> pd.DataFrame:
    """Every event named in `column`, with the one before it and the gaps to the two before it."""
    parts = []
    for number, table in enumerate(table for table in tables if column in table):
        own = table[table[column] != ""]
        own = own[~_aftermath(own[column], own["onset"].diff())] if len(own) else own
        gap = own["onset"].diff()
        parts.append(
            own.assign(
                _name=own[column],
                _before=own[column].shift(),
                _gap=gap,
                _lead=gap.shift(),
                _file=number,
            )
        )
    return pd.concat(parts, ignore_index=True)


def _usual(names: pd.Series, share: float = 0.03) -> list[str]:
    counts = names.value_counts()
    return sorted(counts.index[counts >= share * len(names)])


def _leading_to(events: pd.DataFrame, later: pd.DataFrame, share: float) -> list[str]:
    """The markers that come right before a `share` of the `later` events, or in most of their own occurrences."""
    counts = later["_before"].value_counts()
    return sorted(
        counts.index[
            (counts >= share * len(later))
            | (2 * counts > events["_name"].value_counts()[counts.index])
        ]
    )


def _by_column(events: pd.DataFrame) -> tuple[float, dict[str, list[str]]]:
    for column in filter(_RT_COLUMN.fullmatch, events.columns):
        logged = events[column].fillna("").str.contains("[1-9]")
        shares = logged.groupby(events["_name"]).mean()
        names = sorted({*_usual(events.loc[logged, "_name"]), *shares.index[shares > 0.5]})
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
        # Unlike RTs, jittered waits are long, or spread evenly about their median.
        like_rts = (
            lead > median
            and median < 1.2
            and high - median > median - low
            and not _SHOWN_WORDS.search(name)
        )
        if high - low > 0.15 * median and (named or like_rts):
            scores[name] = (
                len(quick)
                / len(events)
                * min(np.nan_to_num(lead / median, nan=1), 10)
                * (10 if named else 1)
            )
            stimuli[name] = _leading_to(events, quick, 0.05)
    if not scores:
        return 0.0, {}
    best = max(scores, key=lambda name: scores[name])
    responses = [
        name
        for name in scores
        if set(stimuli[name]) & set(stimuli[best]) and scores[name] > scores[best] / 20
    ]
    shown = sorted({marker for name in responses for marker in stimuli[name]} - set(responses))
    return (scores[best], {"stimulus": shown, "response": responses}) if shown else (0.0, {})


def _start(events: pd.DataFrame, found: dict[str, list[str]]) -> list[str]:
    """What comes before nearly every stimulus, the first of a recording too, and is no part of the last trial."""
    shown = events[events["_name"].isin(found["stimulus"])]
    names = [
        n
        for n in _leading_to(events, shown, 0.1)
        if n not in found["stimulus"] + found.get("response", [])
    ]
    started = shown["_before"].isin(names) & shown["_gap"].between(0.5, 15)
    return (
        names
        if started.mean() > 0.8 and started.groupby(shown["_file"]).first().mean() > 0.5
        else []
    )


def propose_markers(tables: Sequence[pd.DataFrame]) -> tuple[dict[str, list[str]], float]:
    """The likeliest `data` settings for these events tables, or none; and the median RT of their response, or 0."""
    best, proposal, median_ms = 0.0, {}, 0.0
    for column in dict.fromkeys(name for table in tables for name in marker_columns(table)):
        events = _sequence(tables, column)
        score, found = max(_by_column(events), _by_timing(events), key=lambda pair: pair[0])
        if score > 1.2 * best:  # a later column must do clearly better
            best, proposal = score, {"start": _start(events, found)} | found
            answers = events["_name"].isin(found.get("response", [])) & events["_before"].isin(
                found["stimulus"]
            )
            median_ms = 1000 * float(events.loc[answers, "_gap"].median()) if answers.any() else 0.0
    return {role: names for role, names in proposal.items() if names}, median_ms
