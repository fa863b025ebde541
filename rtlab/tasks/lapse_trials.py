"""`task=lapse`: which trials are lapses, and what may be wrong with that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.config.fitting import TaskSettings
from rtlab.errors import UserError, counted, listing
from rtlab.io.logs.rules import apply_rule, ruled_column
from rtlab.io.recordings.clock import MS_PER_S, break_samples
from rtlab.io.tables.table import Table
from rtlab.trials.columns import LapseColumns
from rtlab.trials.design import stimulus_facts, without_design_of
from rtlab.trials.dropping import Reason, either_reason, first_reason
from rtlab.trials.facts import follows_stimulus
from rtlab.trials.scan import Scan
from rtlab.trials.trials import Trials

_SETTING = "task.lapse_if"
_SHOWN_VALUES = 8

# A kind of stimulus may ask for no response if this share of its trials fail, and under the
# second share of the others. People answer up to a fifth of no-go stimuli by mistake.
_NEARLY_ALL = 0.8
_USUAL_AT_MOST = 0.5
_LEAST_TRIALS_OF_A_KIND = 10


@dataclass(frozen=True)
class Lapses:
    """Those of one recording. Each array has a value a stimulus."""

    is_lapse: np.ndarray
    fault: np.ndarray  # why the trial is neither a lapse nor none, as a `Reason`; else ""


def with_lapses(trials: Trials, task: TaskSettings) -> Trials:
    """Keep the slow and the unanswered trials too, and say of each trial whether it is a lapse."""
    scans = trials.scans
    lapses = [find_lapses(scan, task, trials.data) for scan in scans]
    is_lapse = np.concatenate([of_scan.is_lapse for of_scan in lapses])
    fault = np.concatenate([of_scan.fault for of_scan in lapses])
    columns = LapseColumns(
        lapse=np.where(fault == "", is_lapse, np.nan),
        pace_s=np.array([pace_s(scan) for scan in scans])[trials.table["scan"]],
    )
    table = trials.table.assign(**vars(columns))
    table = without_design_of(table, _ruled_columns(task.lapse_if or (), scans))
    follows_lapse = table.groupby("scan")["lapse"].shift() == 1
    table.loc[follows_lapse, "previous_outcome"] += " (lapse)"
    table["dropped"] = either_reason(fault, table["unusable"].to_numpy())

    trials = trials.with_notes(notes_on_rules(task.lapse_if or (), scans))
    cautions = (*trials.cautions, *lapse_cautions(table, scans, task))
    return replace(trials, table=table, cautions=cautions)


def find_lapses(scan: Scan, task: TaskSettings, data: Data) -> Lapses:
    """The trials that any rule of `task.lapse_if` names; or else those unanswered in time."""
    stimuli = scan.stimuli
    faults = {Reason.FILTERED_OUT: np.logical_not(stimuli.passes_filter)}
    if task.lapse_if:
        return Lapses(_named_by(task.lapse_if, scan), first_reason(faults))

    is_unanswered = np.isnan(stimuli.rt_ms)
    # Without any response, a recording has lost its responses, and not missed every stimulus.
    may_be_lost = is_unanswered.all() | _ends_too_soon(scan, task.lapse_ms, data)
    fastest_ms, _ = data.rt_limits_ms
    faults[Reason.NO_RESPONSE] = is_unanswered & may_be_lost
    faults[Reason.TOO_FAST] = stimuli.rt_ms < fastest_ms
    return Lapses(is_unanswered | (stimuli.rt_ms > task.lapse_ms), first_reason(faults))


def pace_s(scan: Scan) -> float:
    """The median time from one stimulus to the next. NaN where no clock runs between them."""
    if not scan.has_clock:
        return np.nan
    onsets_s = scan.stimuli.onset_s
    breaks_before = np.searchsorted(_breaks_s(scan), onsets_s)
    intervals_s = np.diff(onsets_s)[np.diff(breaks_before) == 0]
    if len(intervals_s) < len(onsets_s) / 2:
        return np.nan
    return float(pd.Series(intervals_s).median())


def notes_on_rules(rules: Sequence[str], scans: Sequence[Scan]) -> list[str]:
    """Where an empty cell counts as no lapse. A rule whose value never occurs is an error."""
    tables = [_values(scan) for scan in scans if len(scan.stimuli)]
    notes = []
    for rule in rules:
        cells = pd.concat([table[ruled_column(rule, table, _SETTING)] for table in tables])
        ruling = apply_rule(rule, Table("The trials", cells.to_frame()), _SETTING)
        if not ruling.value_occurs:
            values = [value or "(empty)" for value in cells.value_counts().index]
            raise UserError(
                f"{_SETTING}: no trial has the value of {rule}. "
                f"The values of {cells.name}: {listing(values, _SHOWN_VALUES)}."
            )
        empty_count = int((cells[~ruling.passes] == "").sum())
        if 0 < empty_count < np.sum(~ruling.passes):
            notes.append(
                f"{cells.name} is empty in {counted(empty_count, 'trial')}, taken as no lapse. "
                f"'data.filter=[{cells.name}!=]' leaves such trials out, and the further rule "
                f"{cells.name}= in {_SETTING} makes them lapses."
            )
    return notes


def lapse_cautions(table: pd.DataFrame, scans: Sequence[Scan], task: TaskSettings) -> list[str]:
    """Signs that what counts as a lapse is none. `table` holds the trials of `scans`."""
    counted_trials = table[table["lapse"].notna()]
    if task.lapse_if:
        failed, in_words = counted_trials["lapse"] == 1, "is almost always a lapse"
    else:
        failed, in_words = counted_trials["rt_ms"].isna(), "is almost never answered"
    kinds = stimulus_facts(scans)
    ruled = _ruled_columns(task.lapse_if or (), scans)
    columns = [column for column in kinds if not follows_stimulus(column) and column not in ruled]

    cautions = []
    for column in columns:
        for value, share, count in _failing_kinds(failed, kinds.loc[failed.index, column]):
            cautions.append(
                f"A stimulus with {column}={value} {in_words} ({share:.0%} of {count:,}). "
                "If it asks for no response, those are no lapses: "
                f"add 'data.filter=[{column}!={value}]'."
            )
        if cautions:  # any other column would only name the same trials again
            return cautions
    return _mostly_lapses(counted_trials, task)


def _ruled_columns(rules: Sequence[str], scans: Sequence[Scan]) -> set[str]:
    with_stimuli = [scan for scan in scans if len(scan.stimuli)]
    return {ruled_column(rule, _values(scan), _SETTING) for rule in rules for scan in with_stimuli}


def _failing_kinds(failed: pd.Series, kinds: pd.Series) -> list[tuple[str, float, int]]:
    """Each kind whose trials nearly all fail, unlike the rest: its share of failures and size."""
    by_kind = failed.groupby(kinds).agg(["mean", "size"]).drop("", errors="ignore")
    is_failing = (by_kind["mean"] >= _NEARLY_ALL) & (by_kind["size"] >= _LEAST_TRIALS_OF_A_KIND)
    failing = by_kind[is_failing]
    if failed[~kinds.isin(failing.index)].mean() < _USUAL_AT_MOST:
        return list(failing.itertuples(name=None))
    return []


def _mostly_lapses(trials: pd.DataFrame, task: TaskSettings) -> list[str]:
    """The threshold is too low for the task if most responses pass it."""
    answered_ms = trials["rt_ms"].dropna()
    slow_share = (answered_ms > task.lapse_ms).mean()
    if task.lapse_if or not slow_share > _USUAL_AT_MOST:
        return []
    return [
        f"{slow_share:.0%} of the responses are slower than task.lapse_ms={task.lapse_ms:g}, "
        "so a lapse is the usual trial here. "
        f"task.lapse_ms={round(answered_ms.quantile(0.9), -1):.0f} leaves the slowest tenth."
    ]


def _named_by(rules: Sequence[str], scan: Scan) -> np.ndarray:
    if not len(scan.stimuli):
        return np.zeros(0, bool)
    for rule in rules:
        scan.refuse_rule_on_inputs(rule, _SETTING)
    values = _values(scan)
    return np.any([apply_rule(rule, values, _SETTING).passes for rule in rules], axis=0)


def _values(scan: Scan) -> Table:
    """A row a stimulus, with all that the events and the log say of it."""
    facts = scan.stimuli.facts
    columns = {**facts.constants, **facts.stimulus, **facts.others}
    cells = pd.DataFrame(columns, index=pd.RangeIndex(1, len(scan.stimuli) + 1, name="trial"))
    return Table(str(scan.source.path), cells)


def _ends_too_soon(scan: Scan, lapse_ms: float, data: Data) -> np.ndarray:
    """For each stimulus, whether its signal stops before a timely response's marker must come."""
    onsets_s = scan.stimuli.onset_s
    if data.rt_column or not data.response:
        return np.zeros(len(onsets_s), bool)
    breaks_s = _breaks_s(scan)
    ends_s = np.append(breaks_s, scan.n_samples / scan.sfreq)
    next_end_s = ends_s[np.searchsorted(breaks_s, onsets_s, "right")]
    return (next_end_s - onsets_s) * MS_PER_S < lapse_ms


def _breaks_s(scan: Scan) -> np.ndarray:
    return break_samples(scan.spans) / scan.sfreq
