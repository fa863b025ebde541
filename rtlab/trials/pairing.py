"""One recording's markers as trials: each stimulus with its start and its response."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rtlab.config.schema import Data
from rtlab.errors import UserError
from rtlab.recordings.from_mne import unusable_spans
from rtlab.recordings.recording import Recording, Source
from rtlab.recordings.tables import find_column, numbers
from rtlab.trials.logged import apply_rule, logged_rts_ms, paired_log
from rtlab.trials.markers import find_markers

ROLES = ("start", "stimulus", "response")


@dataclass
class Pairing:
    """`columns` has a value a stimulus, NaN where there is none; `matched` lists the "role=pattern" that occur."""

    columns: dict[str, list[float]] = field(default_factory=dict)
    matched: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def at_times(onsets_s: np.ndarray) -> Pairing:
    """Trials of which only the time is known."""
    unknown = dict.fromkeys(
        ("wait_s", "rt_ms", "since_press_s", "hidden_state"), [np.nan] * len(onsets_s)
    )
    return Pairing(
        {"onset_s": onsets_s.tolist(), **unknown, "passes": [1.0] * len(onsets_s)}, ["stimulus="]
    )


def _first_between(times: np.ndarray, after: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The index of the first time strictly between each pair, or -1."""
    index = np.searchsorted(times, after, "right")
    return np.where(np.r_[times, np.inf][index] < before, index, -1)


def _last_before(times: np.ndarray, moments: np.ndarray) -> np.ndarray:
    return np.r_[np.nan, times][np.searchsorted(times, moments)]


def _rows(events: pd.DataFrame, positions: np.ndarray) -> pd.DataFrame:
    """The events at `positions`, and an empty row for each -1."""
    blank = pd.DataFrame("", index=[0], columns=events.columns)
    return pd.concat([events.astype(str), blank]).iloc[positions]


def _forget_spans_of(recording: Recording, chosen: pd.DataFrame) -> None:
    """A marker that the user has given a role, such as `bad_word`, marks no bad segment."""
    for column in chosen.columns.intersection(["marker", "trial_type", "value"]):
        own = unusable_spans(chosen["onset"], np.ones(len(chosen)), chosen[column], recording.sfreq)
        starts = {start for start, _ in own}
        recording.spans = [span for span in recording.spans if span[0] not in starts]


def pair_markers(
    recording: Recording, source: Source, data: Data, shared_log: bool = False
) -> Pairing:
    events, result = recording.events, Pairing()
    where = str(source.sidecars.get("events.tsv", recording.label))
    times = events["onset"].to_numpy(float)
    roles = {}
    for role in ROLES:
        found = find_markers(events, getattr(data, role) or ())
        result.matched += [f"{role}={pattern}" for pattern, rows in found.items() if rows.any()]
        roles[role] = np.any([np.zeros(len(events), bool), *found.values()], axis=0)
    for other in ("start", "response"):
        if (both := roles["stimulus"] & roles[other]).any():
            raise UserError(
                f"{where}: the event at {times[both][0]:.3f} s matches both data.stimulus and data.{other}. "
                "Narrow the patterns, or name the column, as in trial_type:go."
            )
    _forget_spans_of(recording, events[np.any(list(roles.values()), axis=0)])
    shown = roles["stimulus"]
    if "_locked" in events and (shown & events["_locked"].to_numpy(bool)).any():
        shown = shown & events["_locked"].to_numpy(
            bool
        )  # other stimuli in an epoch have epochs of their own
    rows = np.flatnonzero(shown)
    rows = rows[np.unique(np.round(times[rows] * recording.sfreq), return_index=True)[1]]
    onsets, stimuli = times[rows], times[roles["stimulus"]]

    # Nothing is timed across a break, since the time lost in it is unknown.
    breaks = np.sort(
        [(start - 0.5) / recording.sfreq for start, stop in recording.spans if stop - start <= 2]
    )
    barriers = np.sort(np.r_[stimuli, breaks])
    ends = np.r_[barriers, np.inf][np.searchsorted(barriers, onsets + 0.5 / recording.sfreq)]
    starts = _last_before(times[roles["start"]], onsets)
    waits = np.where(_last_before(barriers, onsets) > starts, np.nan, onsets - starts)
    presses = np.flatnonzero(roles["response"])
    answers = np.r_[presses, -1][_first_between(times[presses], onsets, ends)]
    rt_ms = (np.r_[times, np.nan][answers] - onsets) * 1000

    tables = [_rows(events, rows), _rows(events, answers)] if data.filter else []
    if data.rt_column and len(rows):
        if "log" in source.sidecars:
            where = str(source.sidecars["log"])
            tables.insert(0, paired_log(source, len(rows), shared_log, data, result.notes))
            cells = tables[0][find_column(tables[0], data.rt_column, "data.rt_column", where)]
            if data.log_align != "exact":
                result.notes.append(
                    f"Logs are paired with the stimuli from the {data.log_align} of each."
                )
        else:
            cells = events[
                find_column(events.drop(columns="onset"), data.rt_column, "data.rt_column", where)
            ]
            filled = np.flatnonzero(cells != "")
            on_later_rows = not np.isin(rows, filled).any()
            later = np.r_[filled, -1][_first_between(times[filled], onsets, ends)]
            cells = _rows(cells.to_frame(), later if on_later_rows else rows).iloc[:, 0]
        unit = "" if "log" in source.sidecars else recording.column_units.get(str(cells.name), "")
        logged, how = logged_rts_ms(cells, unit, data.rt_unit, where)
        result.notes += [how] if how else []
        if (np.abs(logged - rt_ms) > 20).any():
            result.notes.append(
                "Some RTs of data.rt_column are over 20 ms from data.response's. The column is used."
            )
        rt_ms = logged
    elif "_locked" in events and (cut := np.isnan(rt_ms) & np.isfinite(ends)).any():
        result.notes.append(
            f"Epochs end {np.median((ends - onsets)[cut]):.1f} s after the stimulus, so a slower response is none."
        )
    rules = {
        rule: apply_rule(rule, tables, "data.filter", where)
        for rule in data.filter or ()
        if len(rows)
    }
    result.matched += [f"filter={rule}" for rule, (_, occurs) in rules.items() if occurs]
    implied = onsets + rt_ms / 1000
    pressed = np.sort(
        np.r_[
            times[presses],
            implied[~np.isnan(rt_ms) & (_first_between(breaks, onsets, implied) < 0)],
        ]
    )
    state = (
        numbers(events["hidden_state"].iloc[rows], where)
        if source.simulated
        else np.full(len(rows), np.nan)
    )
    columns = {
        "onset_s": onsets,
        "wait_s": waits.round(6),
        "rt_ms": rt_ms.round(4),
        "since_press_s": onsets - _last_before(pressed, onsets),
        "hidden_state": state,
        "passes": np.all(
            [np.ones(len(rows), bool), *(passes for passes, _ in rules.values())], axis=0
        ).astype(float),
    }
    result.columns = {name: values.tolist() for name, values in columns.items()}
    return result
