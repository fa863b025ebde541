"""What can be predicted with no EEG at all."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rtlab.datamodules.splits import Fold
from rtlab.tasks import Task
from rtlab.tasks.spread import Spread
from rtlab.trials.columns import START_PREFIX, design_columns, outcomes
from rtlab.trials.extra_features import ExtraRegression
from rtlab.trials.history import History

# A shift counts from this many standard errors, so that many values add no noise.
_LEAST_SHIFT_T = 2

# For each column of the trials' table, and each of its values, a shift of the RT in ms.
Shifts = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Baselines:
    """The fitted baselines of one fold. The attributes are the keys of baselines.json.

    Attributes:
        mean: The mean RT in ms as a list of one, or for a classifier the share of each class.
        subject_means: The same for each subject.
        history: Predicts an RT from the person's earlier RTs, the foreperiod and time on task.
        spread: How far true RTs lie from the history's, which gives the class probabilities.
        shifts_ms: What is added to the history's RT for each value of a fact that was known
            before the stimulus: how the previous trial ended, and which start marker came.
        extra: What `data.extra_features` add to that, so that the EEG is compared with them too.

    Under `task=lapse` the history and its shifts are shares of lapses, and there is no spread.
    """

    mean: list[float]
    subject_means: dict[str, list[float]]
    history: History
    spread: Spread | None
    shifts_ms: Shifts
    extra: ExtraRegression | None = None

    @classmethod
    def fit(cls, table: pd.DataFrame, fold: Fold, task: Task) -> "Baselines":
        """Learn from a fold's training and validation trials, with the test outcomes hidden."""
        table = fold.blind(table)
        known = table.iloc[np.concatenate([fold.train, fold.val])]
        outcome = outcomes(known).to_numpy()

        averaged = pd.DataFrame(task.baseline_values(outcome))
        by_subject = averaged.groupby(known["subject"].to_numpy()).mean()
        subject_means = {subject: means.tolist() for subject, means in by_subject.iterrows()}

        history = History.fit(table, fold.train)
        history_ms = history.predict_ms(table)[known.index]
        shifts_ms = _fit_shifts(known, outcome - history_ms)
        history_ms += _shift_ms(shifts_ms, known)
        extra = ExtraRegression.fit(table, known.index.to_numpy(), explained=history_ms)
        if extra:
            history_ms += extra.predict(table)[known.index]
        spread = task.baseline_spread(history_ms, outcome)
        return cls(averaged.mean().tolist(), subject_means, history, spread, shifts_ms, extra)

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Baselines":
        """Rebuild them from the contents of baselines.json."""
        return cls(
            mean=values["mean"],
            subject_means=values["subject_means"],
            history=History(**values["history"]),
            spread=Spread(**values["spread"]) if values["spread"] else None,
            shifts_ms=values.get("shifts_ms", {}),  # early model folders have none
            extra=ExtraRegression(**values["extra"]) if values.get("extra") else None,
        )

    def predict(
        self,
        table: pd.DataFrame,
        rows: np.ndarray,
        task: Task,
        limits_ms: tuple[float, float],
        same_subjects: bool,
    ) -> dict[str, pd.DataFrame]:
        """Each baseline's prediction columns for `rows` of `table`, by the baseline's name.

        There is a `subject_mean` only with `same_subjects`: if the split tests on the people that
        it trains on.
        """
        # Each is (rows, 1) in ms, or (rows, classes) in probabilities.
        predictions = {"mean": np.tile(self.mean, (len(rows), 1))}
        if same_subjects:
            subjects = table["subject"].iloc[rows]
            means = [self.subject_means.get(subject, self.mean) for subject in subjects]
            predictions["subject_mean"] = np.array(means)

        history_ms = self.history.predict_ms(table) + _shift_ms(self.shifts_ms, table)
        if self.extra:
            history_ms += self.extra.predict(table)
        predictions["history"] = task.expected_values(history_ms[rows], self.spread, limits_ms)
        return {
            name: pd.DataFrame(task.baseline_predictions(values, self.mean), index=rows)
            for name, values in predictions.items()
        }


def _fit_shifts(trials: pd.DataFrame, errors_ms: np.ndarray) -> Shifts:
    """For one fact after another, the mean error at each of its values, where that is clear."""
    shifts_ms: Shifts = {}
    for column in ["previous_outcome", *design_columns(trials, START_PREFIX)]:
        left_ms = pd.Series(errors_ms - _shift_ms(shifts_ms, trials), trials.index)
        by_value = (left_ms - left_ms.mean()).groupby(trials[column])
        standard_errors_ms = left_ms.std() / np.sqrt(by_value.size())
        is_clear = by_value.mean().abs() > _LEAST_SHIFT_T * standard_errors_ms
        if is_clear.any():
            shifts_ms[column] = by_value.mean()[is_clear].to_dict()
    return shifts_ms


def _shift_ms(shifts_ms: Shifts, trials: pd.DataFrame) -> np.ndarray:
    """(trials,). A fact or a value that other recordings lack shifts nothing."""
    total_ms = np.zeros(len(trials))
    for column in trials.columns.intersection(list(shifts_ms)):
        total_ms += trials[column].map(shifts_ms[column]).fillna(0).to_numpy(float)
    return total_ms
