"""The confounds: what can move both the EEG before a stimulus and the RT.

`confound_columns` derives their values from the table of all trials. The steps at the end say in
which order they are regressed out, and `adjustment.py` does the regression.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.trials.artefacts import EYE_COLUMNS, MOVEMENT_COLUMN, MUSCLE_COLUMNS
from rtlab.trials.columns import (
    CONDITION_PREFIX,
    DESIGN_PREFIX,
    EXTRA_PREFIX,
    design_columns,
    outcomes,
    prefixed_columns,
)

EARLIER_RTS = 5
TIME_DEGREE = 5
RAMP_PREFIX = "ramp:"

# A running mean with a short memory and one with a long memory stand in for any between them.
_HALF_LIVES_TRIALS = (1, 5)
# The first trials after a break are slower, and the effect fades by 1/e in this many trials.
_WARM_UP_TRIALS = 2
# A gap between two stimuli is a break if it passes the median gap by both of these.
_BREAK_TIMES_MEDIAN = 2.5
_BREAK_EXCESS_S = 8
# An interval varies if this quantile of its distance from its median passes a marker's jitter.
_JITTER_QUANTILE = 0.8
_LEAST_JITTER_S = 0.02
_MOST_VALUES_OF_A_CONDITION = 8


@dataclass(frozen=True)
class Confound:
    """One or more columns of a scored frame.

    Attributes:
        name: As the verdict and the methods call it.
        prefixes: Its columns are those whose names begin with one of these.
        degree: That of the polynomial of each numeric column.
        is_ranked: Whether that is a polynomial of its ranks, as suits an outcome.
    """

    name: str
    prefixes: tuple[str, ...]
    degree: int = 1
    is_ranked: bool = False

    def columns(self, frame: pd.DataFrame) -> list[str]:
        """Those that the frame has."""
        return [name for prefix in self.prefixes for name in prefixed_columns(frame, prefix)]


@dataclass(frozen=True)
class Step:
    """Confounds that are regressed out together, the most important first.

    Attributes:
        label: Its name in tables and figures.
        confounds: What it adds to the earlier steps.
        own_regressors: A recording of n trials fits this many times √(n − 3) of them itself.
    """

    label: str
    confounds: tuple[Confound, ...]
    own_regressors: float


def confound_columns(table: pd.DataFrame, rt_limits_ms: tuple[float, float]) -> pd.DataFrame:
    """The confounds that depend on earlier trials, for each row of the table of all trials.

    A dropped trial counts as an earlier trial, since it shaped the next one all the same. No value
    depends on the outcome of its own trial.
    """
    recordings = table["scan"]
    columns = _time_since_break(table) | _intervals(table)
    columns |= condition_sequences(table[design_columns(table)], recordings)
    for name in prefixed_columns(table, CONDITION_PREFIX):
        columns[f"previous:{name}"] = table[name].groupby(recordings).shift()
        columns[f"sequence:run:{name}"] = _run_before(table[name], recordings)
    columns |= _earlier_responses(table, rt_limits_ms)
    return pd.DataFrame(columns, index=table.index)


def condition_sequences(design: pd.DataFrame, recordings: pd.Series) -> dict[str, pd.Series]:
    """The previous value of each column of the design, and how its conditions combine and repeat.

    The combination holds interactions, such as the validity of a cue. Whether the condition
    repeats holds task switches, and the length of the run before it holds expectancy.
    """
    conditions = {name: design[name] for name in design}
    with_few_values = design.loc[:, design.nunique() <= _MOST_VALUES_OF_A_CONDITION]
    columns = {}
    if with_few_values.shape[1] > 1:
        combination = with_few_values.groupby(list(with_few_values), dropna=False).ngroup()
        conditions["combination"] = columns["combination"] = combination.astype(str)
    for name, values in conditions.items():
        previous = values.groupby(recordings).shift()
        columns[f"previous:{name}"] = previous
        if name in with_few_values:
            repeats = (values == previous).astype(float)
            columns[f"sequence:repeats:{name}"] = repeats.where(previous.notna())
            columns[f"sequence:run:{name}"] = _run_before(values, recordings)
    return columns


def _run_before(values: pd.Series, recordings: pd.Series) -> pd.Series:
    """How many times in a row the previous trial's value had come before it."""
    repeats = values == values.groupby(recordings).shift()
    run_length = repeats.groupby((~repeats).cumsum()).cumsum()
    varies = values.groupby(recordings).transform("nunique") > 1
    return run_length.groupby(recordings).shift().where(varies)


def _time_since_break(table: pd.DataFrame) -> dict[str, pd.Series]:
    """A break is a long gap between two stimuli, or the start of a new block."""
    recordings = table["scan"]
    gap_s = table["since_stimulus_s"]
    median_s = gap_s.groupby(recordings).transform("median")
    is_long = gap_s > np.maximum(_BREAK_TIMES_MEDIAN * median_s, median_s + _BREAK_EXCESS_S)
    follows_break = is_long | table["starts_block"]
    by_block = table["onset_s"].groupby([recordings, follows_break.cumsum()])
    since_break_s = table["onset_s"] - by_block.transform("first")
    has_breaks = follows_break.groupby(recordings).transform("any")
    return {
        "since_break_s": since_break_s.where(has_breaks),
        "trials_since_break": by_block.cumcount().where(has_breaks),
        "warm_up": np.exp(-by_block.cumcount() / _WARM_UP_TRIALS),
    }


def _intervals(table: pd.DataFrame) -> dict[str, pd.Series]:
    """The intervals that the experiment set before this stimulus and before the previous one.

    An experiment times a trial either from the previous stimulus or from the previous response.
    The other of the two intervals also holds the previous RT, so it varies more.
    """
    recordings = table["scan"]

    def jitter_s(interval_s: pd.Series) -> pd.Series:
        deviation_s = interval_s - interval_s.groupby(recordings).transform("median")
        return deviation_s.abs().groupby(recordings).transform("quantile", _JITTER_QUANTILE)

    since_response_s = table["since_press_s"].where(table["since_stimulus_s"].notna())
    was_answered = since_response_s < table["since_stimulus_s"]
    from_stimulus_s = table["since_stimulus_s"] - table["wait_s"].fillna(0)
    from_response_s = since_response_s.where(was_answered) - table["wait_s"].fillna(0)
    is_from_response = jitter_s(from_response_s) < jitter_s(from_stimulus_s)
    interval_s = from_response_s.where(is_from_response, from_stimulus_s)
    interval_s = interval_s.where(jitter_s(interval_s) > _LEAST_JITTER_S)

    # A foreperiod that is shorter than the previous one has an effect of its own.
    previous_wait_s = table["wait_s"].groupby(recordings).shift()
    return {
        "interval_s": interval_s,
        "earlier_interval_s": interval_s.groupby(recordings).shift(),
        "earlier_wait:previous": previous_wait_s,
        "earlier_wait:excess": (previous_wait_s - table["wait_s"]).clip(lower=0),
        "earlier_wait:second": table["wait_s"].groupby(recordings).shift(2),
        "since_response_s": since_response_s,
    }


def _earlier_responses(
    table: pd.DataFrame, rt_limits_ms: tuple[float, float]
) -> dict[str, pd.Series]:
    recordings = table["scan"]
    rt_ms = table["rt_ms"].clip(*rt_limits_ms).groupby(recordings)
    columns = {"previous_rt_ms": rt_ms.shift()}
    for lag in range(2, EARLIER_RTS + 1):
        columns[f"earlier_rt:{lag}"] = rt_ms.shift(lag)
    columns["earlier_outcome"] = table["previous_outcome"].groupby(recordings).shift()

    previous = outcomes(table).groupby(recordings).shift().groupby(recordings)
    for half_life in _HALF_LIVES_TRIALS:
        running = previous.ewm(halflife=half_life, ignore_na=True).mean()
        columns[f"running_mean:{half_life}"] = running.droplevel(0)
    return columns


TIME = Step(
    "Time on task",
    (
        Confound("time on task", ("onset_s",), TIME_DEGREE),
        Confound("the time since the last break", ("since_break_s",), 3),
        Confound("the time since the last break", ("trials_since_break",)),
        Confound("warm-up", ("warm_up",)),
    ),
    own_regressors=0.6,
)
LINEAR_TIME = Step(
    "Linear time",
    (
        Confound("linear time on task", ("onset_s",)),
        Confound("the linear time since the last break", ("since_break_s",)),
    ),
    own_regressors=0.6,
)
DESIGN = Step(
    "Design",
    (
        Confound("the extra features", (EXTRA_PREFIX,), 3),
        Confound("the foreperiod", ("wait_s",), 3),
        Confound("the trial's condition", (DESIGN_PREFIX, "combination"), 3),
        Confound("the previous trial's outcome", ("previous_outcome",)),
        Confound("the intertrial interval", ("interval_s", "earlier_interval_s"), 3),
        Confound("other events before the stimulus", ("other_marker",)),
        Confound("earlier foreperiods", ("earlier_wait:",), 2),
        Confound("earlier conditions", ("previous:", "sequence:"), 2),
    ),
    own_regressors=0.9,
)
HISTORY = Step(
    "Earlier responses",
    (
        Confound(f"the last {EARLIER_RTS} RTs", ("previous_rt_ms",), 2, is_ranked=True),
        Confound(f"the last {EARLIER_RTS} RTs", ("earlier_rt:",), is_ranked=True),
        Confound(
            "running means of earlier responses",
            ("running_mean:", "earlier_outcome"),
            is_ranked=True,
        ),
        Confound("the time since the last response", ("since_response_s",), 2),
        # Such a marker may be the previous response or its feedback, and so hold the previous RT.
        Confound("other events before the stimulus", ("since_marker_s",), 3),
    ),
    own_regressors=0.4,
)
# An artefact acts alike in everyone, so these coefficients are mostly shared. With coefficients for
# each recording, the indices would also fit that person's brain state, and take the effect away.
EYES = Step("Eye activity", (Confound("eye activity", tuple(EYE_COLUMNS), 2),), 0.06)
MUSCLES = Step(
    "Muscle activity",
    (
        Confound("muscle activity", tuple(MUSCLE_COLUMNS), 2),
        Confound("large movements", (MOVEMENT_COLUMN,)),
    ),
    own_regressors=0.06,
)
# Only after an offline filter, which carries the response back into the window as a slow wave.
SLOW_WAVES = Step("Slow waves", (Confound("each channel's linear trend", (RAMP_PREFIX,)),), 0.06)

# What `r_partial` and `r_state` are adjusted for. `r_clean` adds ARTEFACTS to the first.
SINGLE_TRIALS = (TIME, DESIGN, HISTORY)
SLOW_STATE = (LINEAR_TIME, DESIGN)
ARTEFACTS = (EYES, MUSCLES)
