"""A model's test predictions, scored beside the baselines on the same trials."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from rtlab.config.metric_names import LOWER_IS_BETTER
from rtlab.evaluation.bootstrap import interval_metrics, resample
from rtlab.evaluation.frames import trial_columns
from rtlab.evaluation.ladder import Ladder, climb
from rtlab.evaluation.metrics import score, score_subjects
from rtlab.evaluation.p_value import SIGNIFICANCE_LEVEL
from rtlab.evaluation.people import People, across_people
from rtlab.evaluation.r_partial import overall_r_partial, residuals
from rtlab.evaluation.suspects import Suspect, find_suspect
from rtlab.tasks import Task
from rtlab.tasks.regression import coverage_range
from rtlab.tasks.sums import SampleMetrics

MIN_VERDICT_TRIALS = 50
MIN_VERDICT_LAPSES = 10  # and as many trials without one


@dataclass(frozen=True)
class Assessment:
    """All the numbers of one test.

    Attributes:
        frame: The test trials with the model's predictions. `frames.py` lists the columns.
        history_frame: The same trials with the predictions of the `history` baseline.
        task: What was predicted.
        metrics: By their keys in metrics.json, such as `test/r_partial`, `test/r_partial_low` and
            `baseline/mean/rmse_ms`. One that the trials cannot give is NaN.
        subjects: A row a test subject, with the model's metrics and the `history` baseline's
            yardstick.
        baselines: The names of the baselines that were scored.
        best_baseline: The name of the one that does best by the yardstick.
        r_partial_trials: How many test trials `r_partial` rests on. Short recordings do not count.
        ladder: What is left of the correlation as each explanation is taken out.
        people: Whether it holds across people.
        suspect: Another column that may explain it. One is sought only if there is an effect.
    """

    frame: pd.DataFrame
    history_frame: pd.DataFrame
    task: Task
    metrics: dict[str, float]
    subjects: pd.DataFrame
    baselines: list[str]
    best_baseline: str
    r_partial_trials: int
    ladder: Ladder
    people: People
    suspect: Suspect | None

    @property
    def is_significant(self) -> bool:
        """Whether `r_partial` is positive, and more than chance."""
        return _is_significant(self.ladder)

    @property
    def yardstick(self) -> str:
        """The metric in which the model is set against the best baseline."""
        return self.task.baseline_metric

    @property
    def gain_key(self) -> str:
        """The key of the metric that says by how much the model beats the best baseline."""
        return self.task.gain_key


def assess(
    frame: pd.DataFrame,
    baselines: dict[str, pd.DataFrame],
    task: Task,
    mutual: float,
    more_metrics: Mapping[str, float] | None = None,
    facts: pd.DataFrame | None = None,
) -> Assessment:
    """Score a model and its baselines, with intervals.

    Args:
        frame: The model's scored frame of the test trials, with the indices of eyes and muscles.
        baselines: Each baseline's prediction columns for the same rows. `history` must be one.
        task: What was predicted.
        mutual: How far the folds trained each other's models. See `p_value.p_value`.
        more_metrics: What else the run measured, such as `val/` and `data/` metrics. They are
            added last, as they are.
        facts: The other columns of the events and logs, for the same rows.
    """
    trials = trial_columns(frame)
    frames = {"test": frame}
    for name, predicted in baselines.items():
        frames[f"baseline/{name}"] = trials.join(predicted)

    metrics: dict[str, float] = {}
    draws: dict[str, SampleMetrics] = {}
    for prefix, scored in frames.items():
        draws[prefix] = resample(scored, task)
        metrics |= with_prefix(prefix, score(scored, task, mutual))
        metrics |= with_prefix(prefix, interval_metrics(draws[prefix]))
    if "lower_ms" in frame:
        metrics |= with_prefix("test", coverage_range(frame))

    best_baseline = _best_baseline(list(baselines), metrics, task)
    metrics |= _gain_over(best_baseline, metrics, draws, task)

    recordings = residuals(frame)
    ladder = climb(frame, mutual)
    people = across_people(frame, recordings, mutual)
    metrics["test/r_partial_low"] = ladder.design.low
    metrics["test/r_partial_high"] = ladder.design.high
    metrics["test/p_people"] = people.p
    metrics |= _clean_metrics(ladder)
    suspect = None
    if facts is not None and _is_significant(ladder):
        suspect = find_suspect(frame, facts, mutual)

    if frame["hidden_state"].notna().all():
        metrics["oracle/r_partial"] = _oracle_r_partial(frame)
    if more_metrics:
        metrics.update(more_metrics)

    return Assessment(
        frame=frame,
        history_frame=frames["baseline/history"],
        task=task,
        metrics=metrics,
        subjects=_subject_table(frame, frames["baseline/history"], task).join(people.intervals),
        baselines=list(baselines),
        best_baseline=best_baseline,
        r_partial_trials=sum(len(recording.rows) for recording in recordings),
        ladder=ladder,
        people=people,
        suspect=suspect,
    )


def with_prefix(prefix: str, metrics: Mapping[str, float]) -> dict[str, float]:
    """The same metrics under their keys in metrics.json: `PREFIX/NAME`."""
    return {f"{prefix}/{name}": value for name, value in metrics.items()}


def _is_significant(ladder: Ladder) -> bool:
    return ladder.design.r > 0 and ladder.design.p < SIGNIFICANCE_LEVEL


def _clean_metrics(ladder: Ladder) -> dict[str, float]:
    """The last rung, or NaN if neither the eyes nor the muscles could be taken out."""
    clean = ladder.muscles
    metrics = {
        "test/r_clean": clean.r,
        "test/r_clean_low": clean.low,
        "test/r_clean_high": clean.high,
        "test/p_clean": clean.p,
    }
    if ladder.measured_artefacts:
        return metrics
    return dict.fromkeys(metrics, math.nan)


def _best_baseline(names: list[str], metrics: dict[str, float], task: Task) -> str:
    yardstick = task.baseline_metric
    best_of = min if yardstick in LOWER_IS_BETTER else max
    return best_of(names, key=lambda name: metrics[f"baseline/{name}/{yardstick}"])


def _gain_over(
    baseline: str, metrics: dict[str, float], draws: dict[str, SampleMetrics], task: Task
) -> dict[str, float]:
    """How much better the model is than a baseline, with the interval of the paired draws."""
    yardstick = task.baseline_metric
    sign = -1 if yardstick in LOWER_IS_BETTER else 1
    prefix = f"baseline/{baseline}"
    gain = sign * (metrics[f"test/{yardstick}"] - metrics[f"{prefix}/{yardstick}"])
    gain_draws = sign * (draws["test"][yardstick] - draws[prefix][yardstick])
    key = task.gain_key
    return {key: gain} | interval_metrics({key: gain_draws})


def _oracle_r_partial(frame: pd.DataFrame) -> float:
    """The score of a model that knew the simulator's hidden state exactly."""
    oracle = frame.assign(eeg_score=frame["hidden_state"])
    return overall_r_partial(residuals(oracle), len(frame))


def _subject_table(frame: pd.DataFrame, history_frame: pd.DataFrame, task: Task) -> pd.DataFrame:
    yardstick = task.baseline_metric
    subjects = score_subjects(frame, task)
    by_history = score_subjects(history_frame, task)
    subjects[f"history_{yardstick}"] = by_history[yardstick]
    return subjects
