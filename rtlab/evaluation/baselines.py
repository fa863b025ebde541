"""What can be predicted with no EEG at all."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.schema import Task
from rtlab.datamodules.splits import Fold
from rtlab.datamodules.tasks import targets
from rtlab.trials.history import History
from rtlab.trials.spread import Spread


@dataclass(frozen=True)
class Baselines:
    """`mean` and each of `subject_means` hold the mean RT, or for a classifier the share of each class."""

    mean: list[float]
    subject_means: dict[str, list[float]]
    history: History
    spread: Spread

    @classmethod
    def fit(cls, table: pd.DataFrame, fold: Fold, task: Task) -> "Baselines":
        table = fold.blind(table)
        known = table.iloc[np.r_[fold.train, fold.val]]
        y = targets(known["rt_ms"].to_numpy(), task)
        values = pd.DataFrame(np.eye(len(task.classes))[y] if task.classes else y)
        means = values.groupby(known["subject"].to_numpy()).mean()
        history = History.fit(table, fold.train)
        spread = Spread.fit(history.predict_ms(table)[known.index], known["rt_ms"].to_numpy())
        return cls(
            values.mean().tolist(),
            dict(zip(means.index, means.to_numpy().tolist(), strict=True)),
            history,
            spread,
        )

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Baselines":
        return cls(
            values["mean"],
            values["subject_means"],
            History(**values["history"]),
            Spread(**values["spread"]),
        )

    def predict(
        self,
        table: pd.DataFrame,
        rows: np.ndarray,
        task: Task,
        limits_ms: tuple[float, float],
        same_subjects: bool,
    ) -> dict[str, pd.DataFrame]:
        """Each baseline's prediction columns for `rows`. `subject_mean` is there if the split knows the subjects."""
        history_ms = self.history.predict_ms(table)[rows].clip(*limits_ms)
        values = {"mean": np.tile(self.mean, (len(rows), 1))}
        if same_subjects:
            values["subject_mean"] = np.array(
                [self.subject_means.get(s, self.mean) for s in table["subject"].iloc[rows]]
            )
        if not task.classes:
            values["history"] = history_ms[:, None]
            return {
                name: pd.DataFrame({"predicted_ms": own[:, 0]}, rows)
                for name, own in values.items()
            }
        over = [
            np.ones(len(rows)),
            *(self.spread.chance_over(history_ms, ms) for ms in task.thresholds_ms),
            0 * history_ms,
        ]
        chances = (
            -np.diff(over, axis=0).T[:, [0, 2] if task.name == "extremes" else slice(None)] + 1e-6
        )
        values["history"] = chances / chances.sum(axis=1, keepdims=True)
        names = [f"p_{name}" for name in task.classes]
        return {
            name: pd.DataFrame(own, rows, names).assign(
                predicted_class=np.array(task.classes)[own.argmax(axis=1)]
            )
            for name, own in values.items()
        }
