"""A model's test predictions, scored beside the baselines on the same trials."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from rtlab.config.metric_names import LOWER_IS_BETTER
from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.bootstrap import interval_metrics, resample
from rtlab.evaluation.confounds import ARTEFACTS, SINGLE_TRIALS, SLOW_STATE
from rtlab.evaluation.contrast import Contrast
from rtlab.evaluation.effect import Effect, mean_r
from rtlab.evaluation.frames import trial_columns
from rtlab.evaluation.metrics import score_subjects, unadjusted_scores
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.time_scales import TimeScale, stepwise, without_counters
from rtlab.tasks import Task
from rtlab.tasks.regression import coverage_range
from rtlab.tasks.sums import SampleMetrics

# Raised whenever the same predictions would get another effect, p value or verdict.
STATISTICS_VERSION = 2

MIN_VERDICT_TRIALS = 50
MIN_VERDICT_LAPSES = 10  # and as many trials without one


@dataclass(frozen=True)
class Assessment:
    """All the numbers of one test.

    Attributes:
        frame: The test trials with the model's predictions. `frames.py` lists the columns.
        history_frame: The same trials with the predictions of the `history` baseline.
        task: What was predicted.
        protocol: How the run was set up.
        metrics: By their keys in metrics.json, such as `test/r_partial`, `test/r_partial_low` and
            `baseline/mean/rmse_ms`. One that the trials cannot give is NaN.
        subjects: A row a test subject, with the model's metrics and the `history` baseline's.
        baselines: The names of the baselines that were scored.
        best_baseline: The name of the one that does best in the task's `baseline_metric`.
        single_trials: `r_partial`, and what else may explain it.
        slow_state: The same for `r_state`.
        contrast: `r_partial` by the levels of the column that `contrast=` names.
    """

    frame: pd.DataFrame
    history_frame: pd.DataFrame
    task: Task
    protocol: Protocol
    metrics: dict[str, float]
    subjects: pd.DataFrame
    baselines: list[str]
    best_baseline: str
    single_trials: TimeScale
    slow_state: TimeScale
    contrast: Contrast | None = None

    @property
    def effect(self) -> Effect:
        """`r_partial`, with its interval and its tests."""
        return self.single_trials.effect

    @cached_property
    def steps(self) -> dict[str, Effect | None]:
        """The stepwise confound adjustment, through `r_partial` to `r_clean`."""
        return stepwise(self.frame, (*SINGLE_TRIALS, *ARTEFACTS), self.protocol.overlap)


def assess(
    frame: pd.DataFrame,
    baselines: dict[str, pd.DataFrame],
    task: Task,
    protocol: Protocol,
    more_metrics: Mapping[str, float] | None = None,
    facts: pd.DataFrame | None = None,
) -> Assessment:
    """Score a model and its baselines, with intervals.

    Args:
        frame: The model's scored frame of the test trials, with the indices of eyes and muscles.
        baselines: Each baseline's prediction columns for the same rows. `history` must be one.
        task: What was predicted.
        protocol: How the run was set up.
        more_metrics: What else the run measured, such as `val/` and `data/` metrics. They are
            added last, as they are.
        facts: The other columns of the events and logs for all trials, with their `scan`.
    """
    trials = trial_columns(frame)
    frames = {"test": frame}
    for name, predicted in baselines.items():
        frames[f"baseline/{name}"] = trials.join(predicted)

    metrics: dict[str, float] = {}
    draws: dict[str, SampleMetrics] = {}
    for prefix, scored in frames.items():
        draws[prefix] = resample(scored, task)
        metrics |= with_prefix(prefix, unadjusted_scores(scored, task))
        metrics |= with_prefix(prefix, interval_metrics(draws[prefix]))
    if "lower_ms" in frame:
        metrics |= with_prefix("test", coverage_range(frame))

    best_baseline = _best_baseline(list(baselines), metrics, task)
    metrics |= _gain_over(best_baseline, metrics, draws, task)

    if facts is None:
        facts = pd.DataFrame({"scan": 0}, frame.index)
    overlap = protocol.overlap
    single_trials = TimeScale.of(Adjustment.of(frame, SINGLE_TRIALS), overlap, facts)
    slow_state = TimeScale.of(Adjustment.of(frame, SLOW_STATE), overlap, without_counters(facts))
    metrics |= with_prefix("test", _effect_metrics(single_trials, slow_state, protocol))
    if frame["hidden_state"].notna().all():
        oracle = frame.assign(eeg_score=frame["hidden_state"])
        metrics["oracle/r_partial"] = mean_r(Adjustment.of(oracle, SINGLE_TRIALS))
    metrics["statistics/version"] = STATISTICS_VERSION
    metrics |= more_metrics or {}

    history_frame = frames["baseline/history"]
    return Assessment(
        frame=frame,
        history_frame=history_frame,
        task=task,
        protocol=protocol,
        metrics=metrics,
        subjects=_subject_table(frame, history_frame, task, single_trials, slow_state),
        baselines=list(baselines),
        best_baseline=best_baseline,
        single_trials=single_trials,
        slow_state=slow_state,
    )


def with_prefix(prefix: str, metrics: Mapping[str, float]) -> dict[str, float]:
    """The same metrics under their keys in metrics.json: `PREFIX/NAME`."""
    return {f"{prefix}/{name}": value for name, value in metrics.items()}


def with_ends(name: str, effect: Effect) -> dict[str, float]:
    """An effect's correlation under `name`, with the ends of its interval."""
    return {name: effect.r, f"{name}_low": effect.low, f"{name}_high": effect.high}


def _effect_metrics(
    single_trials: TimeScale, slow_state: TimeScale, protocol: Protocol
) -> dict[str, float]:
    effect = single_trials.effect
    metrics = with_ends("r_partial", effect) | {"p_value": effect.p, "p_people": effect.p_people}

    clean = with_ends("r_clean", single_trials.clean) | {"p_clean": single_trials.clean.p}
    metrics |= clean if single_trials.measured_artefacts else dict.fromkeys(clean, math.nan)

    state = slow_state.effect
    p_state = state.larger_p if protocol.can_test_slow_state else math.nan
    return metrics | with_ends("r_state", state) | {"p_state": p_state}


def _best_baseline(names: list[str], metrics: dict[str, float], task: Task) -> str:
    metric = task.baseline_metric
    best_of = min if metric in LOWER_IS_BETTER else max
    return best_of(names, key=lambda name: metrics[f"baseline/{name}/{metric}"])


def _gain_over(
    baseline: str, metrics: dict[str, float], draws: dict[str, SampleMetrics], task: Task
) -> dict[str, float]:
    """How much better the model is than a baseline, with the interval of the paired draws."""
    metric = task.baseline_metric
    sign = -1 if metric in LOWER_IS_BETTER else 1
    prefix = f"baseline/{baseline}"
    gain = sign * (metrics[f"test/{metric}"] - metrics[f"{prefix}/{metric}"])
    gain_draws = sign * (draws["test"][metric] - draws[prefix][metric])
    key = task.gain_key
    return {key: gain} | interval_metrics({key: gain_draws})


def _subject_table(
    frame: pd.DataFrame,
    history_frame: pd.DataFrame,
    task: Task,
    single_trials: TimeScale,
    slow_state: TimeScale,
) -> pd.DataFrame:
    subjects = score_subjects(frame, task)
    people = single_trials.effect.people.reindex(subjects["subject"]).reset_index(drop=True)
    metric = task.baseline_metric
    columns = {
        "r_partial": people["r"],
        f"history_{metric}": score_subjects(history_frame, task)[metric],
        "r_partial_low": people["low"],
        "r_partial_high": people["high"],
        "r_state": subjects["subject"].map(slow_state.effect.people["r"]),
    }
    return subjects.assign(**columns)
