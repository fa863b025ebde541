"""What can be predicted with no EEG at all."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.fitting import Task
from rtlab.datamodules.splits import Fold
from rtlab.datamodules.tasks import chance_column, targets
from rtlab.trials.columns import START_PREFIX, design_columns, outcomes
from rtlab.trials.history import History
from rtlab.trials.spread import Spread

# Added to the chance of each class, so that the chances never sum to 0.
_LEAST_CHANCE = 1e-6
# Of fast, medium and slow, `task=extremes` has only these.
_FAST_AND_SLOW = [0, 2]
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
        history: Predicts an RT from the person's earlier RTs, the wait and the time on task.
        spread: How far true RTs lie from the history's, which gives the chance of each class.
        shifts_ms: What is added to the history's RT for each value of a fact that was known
            before the stimulus: how the previous trial ended, and which start marker came.

    Under `task=lapse` the history and its shifts are shares of lapses, and there is no spread.
    """

    mean: list[float]
    subject_means: dict[str, list[float]]
    history: History
    spread: Spread | None
    shifts_ms: Shifts

    @classmethod
    def fit(cls, table: pd.DataFrame, fold: Fold, task: Task) -> "Baselines":
        """Learn from a fold's training and validation trials, with the test outcomes hidden."""
        table = fold.blind(table)
        known = table.iloc[np.concatenate([fold.train, fold.val])]
        outcome = outcomes(known).to_numpy()

        averaged = _to_average(outcome, task)
        by_subject = averaged.groupby(known["subject"].to_numpy()).mean()
        subject_means = {subject: means.tolist() for subject, means in by_subject.iterrows()}

        history = History.fit(table, fold.train)
        history_ms = history.predict_ms(table)[known.index]
        shifts_ms = _fit_shifts(known, outcome - history_ms)
        spread = None
        if task.name != "lapse":
            spread = Spread.fit(history_ms + _shift_ms(shifts_ms, known), outcome)
        return cls(averaged.mean().tolist(), subject_means, history, spread, shifts_ms)

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Baselines":
        """Rebuild them from the contents of baselines.json."""
        return cls(
            mean=values["mean"],
            subject_means=values["subject_means"],
            history=History(**values["history"]),
            spread=Spread(**values["spread"]) if values["spread"] else None,
            shifts_ms=values.get("shifts_ms", {}),  # early model folders have none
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
        # Each is (rows, 1) in ms, or (rows, classes) in chances.
        predictions = {"mean": np.tile(self.mean, (len(rows), 1))}
        if same_subjects:
            subjects = table["subject"].iloc[rows]
            means = [self.subject_means.get(subject, self.mean) for subject in subjects]
            predictions["subject_mean"] = np.array(means)

        history_ms = self.history.predict_ms(table) + _shift_ms(self.shifts_ms, table)
        predictions["history"] = self._from_history(history_ms[rows], task, limits_ms)
        return {name: self._columns(values, rows, task) for name, values in predictions.items()}

    def _from_history(
        self, predicted: np.ndarray, task: Task, limits_ms: tuple[float, float]
    ) -> np.ndarray:
        if self.spread is None:
            p_lapse = predicted.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
            return np.column_stack([1 - p_lapse, p_lapse])
        predicted_ms = predicted.clip(*limits_ms)
        if task.classes:
            return self._class_chances(predicted_ms, self.spread, task)
        return predicted_ms[:, np.newaxis]

    def _columns(self, values: np.ndarray, rows: np.ndarray, task: Task) -> pd.DataFrame:
        """A class is called as a model calls it: the likeliest, or a lapse above its share."""
        if not task.classes:
            return pd.DataFrame({"predicted_ms": values[:, 0]}, index=rows)
        called = values.argmax(axis=1)
        if task.name == "lapse":
            called = (values[:, 1] > self.mean[1]).astype(int)
        columns = [chance_column(name) for name in task.classes]
        chances = pd.DataFrame(values, index=rows, columns=columns)
        return chances.assign(predicted_class=np.array(task.classes)[called])

    @staticmethod
    def _class_chances(predicted_ms: np.ndarray, spread: Spread, task: Task) -> np.ndarray:
        """The chance that the RT falls between each class's thresholds: (trials, classes)."""
        # Every RT is over the fastest class's lower edge, and none over the slowest's upper edge.
        chances_over_edges = [np.ones(len(predicted_ms))]
        for threshold_ms in task.thresholds_ms:
            chances_over_edges.append(spread.chance_over(predicted_ms, threshold_ms))
        chances_over_edges.append(np.zeros(len(predicted_ms)))

        chances = -np.diff(chances_over_edges, axis=0).T
        if task.name == "extremes":
            chances = chances[:, _FAST_AND_SLOW]
        chances = chances + _LEAST_CHANCE
        return chances / chances.sum(axis=1, keepdims=True)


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


def _to_average(outcome: np.ndarray, task: Task) -> pd.DataFrame:
    """What is averaged, a row a trial: its RT, or a 1 in the column of its class."""
    if not task.classes:
        return pd.DataFrame(outcome)
    one_hot = np.eye(len(task.classes))
    return pd.DataFrame(one_hot[targets(outcome, task)])
