"""From each recording's facts to columns of a whole cohort's trials, in the table's order.

The design is regressed out of the outcome, so nothing that follows from a trial's own outcome may
enter it. Such a column can still say how the previous trial went, and is kept for that alone.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from rtlab.errors import UserError, did_you_mean, listing
from rtlab.io.recordings.clock import break_samples
from rtlab.io.tables.numbers import parse_numbers
from rtlab.io.tables.table import column_key
from rtlab.trials.columns import (
    CONDITION_PREFIX,
    DESIGN_PREFIX,
    OTHER_MARKER_COLUMNS,
    SCHEDULE_COLUMNS,
    START_PREFIX,
    STIMULUS_PREFIX,
)
from rtlab.trials.dropping import Reason, first_reason
from rtlab.trials.facts import TextColumns, follows_stimulus
from rtlab.trials.scan import Scan

_SHOWN_COLUMNS = 30

# As in the marker "target/left/miss".
_OUTCOME_IN_A_NAME = re.compile(
    r"(?<![a-z])(hit|miss|missed|correct|incorrect|error|wrong|lapse|timeout)(?![a-z])", re.I
)
_BLOCK_COLUMN = re.compile(r"blocks?[\W_]?(n|nr|no|num|number|id|idx|index|thisn)?")

# A column sorts the RTs only if this many trials repeat a value, or rise with it this closely,
_LEAST_TRIALS_TO_JUDGE = 10
_SAME_ORDER_RHO = 0.99
# and if its classes touch. Two conditions whose RTs lie this many SDs apart are no such classes.
_TOUCHING_SD = 0.25

_MOST_VALUES_OF_A_CONDITION = 12
_MOST_CONDITIONS = 8
# A condition that changes less than this share as often as at random comes in blocks.
_LEAST_SHARE_OF_CHANGES = 0.5


def design_table(scans: Sequence[Scan], covariates: Sequence[str]) -> pd.DataFrame:
    """What the experiment set for each trial.

    Returns:
        `design:` columns with the names of starts and stimuli and the user's covariates;
        `condition:` columns, of which only the previous trial's value may be used;
        `other_marker` and `since_marker_s`, if markers without a role precede the stimuli;
        `since_stimulus_s`, the time from the previous stimulus, or NaN where no clock ran; and
        `starts_block`, whether the trial is the first after a pause or of a new block.
    """
    for scan in scans:
        _check_covariates(scan, covariates)
    recordings = np.repeat(np.arange(len(scans)), [len(scan.stimuli) for scan in scans])
    rt_ms = np.concatenate([scan.stimuli.rt_ms for scan in scans])
    starts = _joined(scans, [scan.stimuli.facts.start for scan in scans])
    stimuli = _joined(scans, [scan.stimuli.facts.stimulus for scan in scans])
    others = other_facts(scans)
    asked_for = others[others.columns.intersection([column_key(name) for name in covariates])]

    is_answered = np.isfinite(rt_ms)
    for name, values in asked_for[is_answered].items():
        if _sorts_rts(values, rt_ms[is_answered], recordings[is_answered]):
            raise UserError(
                f"data.covariates: {name} follows from the RT of its own trial, so regressing it "
                "out would remove any effect. Name only what was set before the stimulus."
            )

    kinds = _without_outcomes(stimuli, rt_ms, recordings)
    changed = [name for name in stimuli if name not in kinds or any(kinds[name] != stimuli[name])]
    conditions = _trial_conditions(others.drop(columns=asked_for.columns), recordings)
    parts = [
        starts.add_prefix(START_PREFIX),
        kinds.add_prefix(STIMULUS_PREFIX),
        asked_for.add_prefix(DESIGN_PREFIX),
        stimuli[changed].add_prefix(f"{CONDITION_PREFIX}stimulus:"),
        conditions.add_prefix(CONDITION_PREFIX),
        _schedule(scans, others, recordings),
        _other_markers(scans, rt_ms, recordings),
    ]
    return pd.concat(parts, axis=1)


def other_facts(scans: Sequence[Scan], only: Sequence[str] | None = None) -> pd.DataFrame:
    """The other columns of the events and logs, as numbers where all their values are."""
    facts = _joined(scans, [scan.stimuli.facts.others for scan in scans], only)
    return facts.assign(**{name: _numbers_if_possible(facts[name]) for name in facts})


def stimulus_facts(scans: Sequence[Scan]) -> pd.DataFrame:
    """As text: the columns that name the stimuli, and then all others of the events and logs."""
    facts = [scan.stimuli.facts for scan in scans]
    return _joined(scans, [{**of_scan.stimulus, **of_scan.others} for of_scan in facts])


def without_design_of(table: pd.DataFrame, outcome_columns: Collection[str]) -> pd.DataFrame:
    """A table of trials whose design lacks the columns of the events that define the outcome."""
    for name in outcome_columns:
        if DESIGN_PREFIX + name in table:
            raise UserError(
                f"data.covariates: {name} defines the outcome, so regressing it out would remove "
                "any effect. Name only what was set before the stimulus."
            )
    previous_only = {
        STIMULUS_PREFIX + name: f"{CONDITION_PREFIX}stimulus:{name}" for name in outcome_columns
    }
    renamed = table.rename(columns=previous_only)
    return renamed.loc[:, ~renamed.columns.duplicated(keep="last")]


def previous_outcomes(scan: Scan, limits_ms: tuple[float, float]) -> np.ndarray:
    """How the trial before each ended: why it does not count, or else its `Facts.outcome`."""
    stimuli = scan.stimuli
    if not len(stimuli):
        return np.zeros(0, object)
    fastest_ms, slowest_ms = limits_ms
    fault = first_reason(
        {
            Reason.NO_RESPONSE: np.isnan(stimuli.rt_ms) | (stimuli.rt_ms > slowest_ms),
            Reason.TOO_FAST: stimuli.rt_ms < fastest_ms,
            Reason.FILTERED_OUT: np.logical_not(stimuli.passes_filter),
        }
    )
    outcomes = pd.Series(np.where(fault != "", fault, stimuli.facts.outcome or ""), dtype=object)
    return outcomes.shift(fill_value="").to_numpy()


def _without_outcomes(
    stimuli: pd.DataFrame, rt_ms: np.ndarray, recordings: np.ndarray
) -> pd.DataFrame:
    """The names of the stimuli, without the words and the columns that tell how the trial ended."""
    kinds = {}
    for name in stimuli:
        values = stimuli[name].str.replace(_OUTCOME_IN_A_NAME, "", regex=True)
        if not follows_stimulus(name) and not _sorts_rts(values, rt_ms, recordings):
            kinds[name] = values
    return pd.DataFrame(kinds, stimuli.index)


def _sorts_rts(values: pd.Series, rt_ms: np.ndarray, recordings: np.ndarray) -> bool:
    """Whether a column is the RT in another form, or divides the RTs into adjoining ranges.

    No response counts as a range of its own.
    """
    trials = pd.DataFrame({"recording": recordings, "rt_ms": rt_ms, "value": values.to_numpy()})
    trials["number"] = pd.to_numeric(trials["value"], errors="coerce")
    if trials["number"].nunique() >= _LEAST_TRIALS_TO_JUDGE:
        ranks = trials.dropna().groupby("recording")[["rt_ms", "number"]].rank(pct=True)
        if ranks["rt_ms"].nunique() > 1 and abs(ranks.corr().iloc[0, 1]) > _SAME_ORDER_RHO:
            return True

    trials["value"] = pd.factorize(trials["value"])[0]
    trials = trials.sort_values(["recording", "rt_ms", "value"])
    by_recording = trials.groupby("recording")
    is_boundary = by_recording["value"].diff().fillna(0) != 0
    value_counts = by_recording["value"].nunique()
    has_a_range_a_value = is_boundary.sum() == (value_counts - 1).sum() > 0
    has_repeats = len(trials) - value_counts.sum() >= _LEAST_TRIALS_TO_JUDGE
    if not (has_a_range_a_value and has_repeats):
        return False
    steps_ms = by_recording["rt_ms"].diff()
    gaps_ms = steps_ms[is_boundary]
    if (gaps_ms == 0).any():  # one RT with two values
        return False
    resolution_ms = steps_ms[steps_ms > 0].min()
    return not gaps_ms.median() > max(_TOUCHING_SD * trials["rt_ms"].std(), resolution_ms)


def _trial_conditions(others: pd.DataFrame, recordings: np.ndarray) -> pd.DataFrame:
    """The columns with few values that change from trial to trial, as text.

    In a column that changes by blocks, the previous value is mostly the trial's own.
    """
    names: list[str] = []
    for name in others:
        codes = pd.Series(pd.factorize(others[name])[0])
        if not 1 < codes.nunique() <= _MOST_VALUES_OF_A_CONDITION or "next" in name:
            continue
        change_share = (codes.groupby(recordings).diff().dropna() != 0).mean()
        own_share = codes.groupby([recordings, codes]).transform("size")
        own_share /= codes.groupby(recordings).transform("size")
        if change_share > _LEAST_SHARE_OF_CHANGES * (1 - own_share.mean()):
            names.append(name)
    return others[names[:_MOST_CONDITIONS]].astype(str)


def _other_markers(
    scans: Sequence[Scan], rt_ms: np.ndarray, recordings: np.ndarray
) -> pd.DataFrame:
    """`other_marker` and `since_marker_s`, unless those markers were added to tell the outcome."""
    names: list[str] = []
    lags_s: list[float | None] = []
    for scan in scans:
        names += scan.stimuli.facts.other_marker or [""] * len(scan.stimuli)
        lags_s += scan.stimuli.facts.since_marker_s or [None] * len(scan.stimuli)
    values = [names, np.array(lags_s, float)]
    markers = pd.DataFrame(dict(zip(OTHER_MARKER_COLUMNS, values, strict=True)))
    is_usable = any(names) and not _sorts_rts(markers["other_marker"], rt_ms, recordings)
    return markers if is_usable else markers[[]]


def _schedule(scans: Sequence[Scan], others: pd.DataFrame, recordings: np.ndarray) -> pd.DataFrame:
    """`since_stimulus_s` and `starts_block`."""
    intervals_s, pauses = [], []
    for scan in scans:
        onsets_s = scan.stimuli.onset_s
        breaks_before = np.searchsorted(break_samples(scan.spans) / scan.sfreq, onsets_s)
        follows_break = np.diff(breaks_before, prepend=breaks_before[:1]) > 0
        # Epochs have a break between each two, which is no pause of the experiment.
        is_epoched = 2 * follows_break.sum() >= len(onsets_s) - 1
        has_clock = not is_epoched and scan.has_clock
        interval_s = np.diff(onsets_s, prepend=np.nan)
        intervals_s.append(np.where(has_clock & ~follows_break, interval_s, np.nan))
        pauses.append(follows_break & (not is_epoched))

    starts_block = np.concatenate(pauses)
    for name in filter(_BLOCK_COLUMN.fullmatch, others.columns):
        codes = pd.Series(pd.factorize(others[name])[0])
        starts_block |= (codes.groupby(recordings).diff().fillna(0) != 0).to_numpy()
    values = [np.concatenate(intervals_s), starts_block]
    return pd.DataFrame(dict(zip(SCHEDULE_COLUMNS, values, strict=True)))


def _joined(
    scans: Sequence[Scan], columns: Sequence[TextColumns], only: Sequence[str] | None = None
) -> pd.DataFrame:
    """One table, with "" in a recording where the column is absent or constant."""
    names = dict.fromkeys(name for of_scan in columns for name in of_scan)
    joined: dict[str, list[str]] = {name: [] for name in names if only is None or name in only}
    for scan, of_scan in zip(scans, columns, strict=True):
        for name, values in joined.items():
            values += of_scan.get(name, [""] * len(scan.stimuli))
    trial_count = sum(len(scan.stimuli) for scan in scans)
    return pd.DataFrame(joined, index=range(trial_count), dtype=str)


def _numbers_if_possible(cells: pd.Series) -> pd.Series | np.ndarray:
    try:
        return parse_numbers(cells, origin="")
    except UserError:
        return cells


def _check_covariates(scan: Scan, covariates: Sequence[str]) -> None:
    available = scan.stimuli.facts.column_names
    for name in covariates:
        if len(scan.stimuli) and column_key(name) not in available:
            raise UserError(
                f"data.covariates: neither the events nor the log of {scan.source.path} has a "
                f"column {name!r}.{did_you_mean(column_key(name), available)} "
                f"Their columns: {listing(available, _SHOWN_COLUMNS)}."
            )
