"""Everything between a represented window and its row of predictions."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rtlab.config.schema import Training
from rtlab.datamodules.inputs import Scaler, chunks, gather, non_eeg_inputs
from rtlab.models.contract import Model
from rtlab.representations.recipe import Recipe
from rtlab.representations.stored import StoredWindows
from rtlab.trials.history import History, running_level
from rtlab.trials.spread import Spread

Columns = dict[str, np.ndarray]


@dataclass
class Pipeline:
    """A regression is `slope × raw + intercept`. With a `history`, the slope is on the deviation from the running
    mean of the person's raw outputs, which starts from `intercept`, and the history gives the level."""

    settings: Training
    recipe: Recipe
    scaler: Scaler
    model: Model
    subjects: list[str]
    simulated: bool
    trial_ids: dict[str, list[str]] = field(default_factory=dict)  # of "train", "val" and "test"
    swing_uv: float = 1.0  # the median training window's largest, from peak to peak
    slope: float = 1.0
    intercept: float = 0.0
    history: History | None = None
    spread: Spread | None = None

    @property
    def columns(self) -> list[str]:
        """The public columns of a prediction."""
        classes = self.settings.task.classes
        if classes:
            return ["predicted_class", *(f"p_{name}" for name in classes)]
        return ["predicted_ms", "lower_ms", "upper_ms", "p_lapse"]

    def extra_inputs(self, table: pd.DataFrame) -> np.ndarray | None:
        return non_eeg_inputs(table, self.subjects) if self.recipe.datamodule.non_eeg else None

    def raw(
        self, x: StoredWindows | np.ndarray, rows: np.ndarray, extra: np.ndarray | None = None
    ) -> np.ndarray:
        """The model's own output. Without `extra`, any non-EEG inputs are held at their training means."""
        if extra is None and self.recipe.datamodule.non_eeg:
            extra = np.full((len(x), 3), np.nan, np.float32)
        parts = (
            self.scaler.apply(gather(self.recipe, x, part, extra), self.recipe)
            for part in chunks(rows)
        )
        return np.concatenate([np.asarray(self.model.predict(part), float) for part in parts])

    def deviations(self, raw: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        """A raw output a row of `table`, NaN for none, less the mean of the person's earlier ones."""
        return raw - running_level(pd.Series(raw, table.index), table, self.intercept).to_numpy()

    def finish(self, raw: np.ndarray, table: pd.DataFrame | None = None) -> Columns:
        """The public columns. Only a pipeline with a history needs `table`, a row a raw output."""
        task, limits = self.settings.task, self.settings.data.rt_limits_ms
        if task.classes:
            called = np.array(task.classes, object)[self.model.decide(raw)]
            return dict(zip(self.columns, [called, *raw.T.round(8)], strict=True))
        if self.history and table is not None:
            ms = self.history.predict_ms(table) + self.slope * self.deviations(raw, table)
        else:
            ms = self.slope * raw + self.intercept
        ms = ms.clip(*limits)
        if self.spread is None:
            return {"predicted_ms": ms}
        lower, upper = (self.spread.quantile_ms(ms, level).clip(*limits) for level in (0.05, 0.95))
        values = (
            ms,
            np.minimum(lower, ms),
            np.maximum(upper, ms),
            self.spread.chance_over(ms, task.lapse_ms),
        )
        return {name: value.round(6) for name, value in zip(self.columns, values, strict=True)}

    def raw_with_history(
        self, x: StoredWindows, table: pd.DataFrame, rows: np.ndarray
    ) -> np.ndarray:
        """A raw output for every row of `table` that the history of `rows` needs, and NaN for the others."""
        needed = np.flatnonzero(
            table["subject"].isin(table["subject"].iloc[rows]) & (table["unusable"] == "")
        )
        raw = np.full(len(table), np.nan)
        raw[needed] = self.raw(x, needed, self.extra_inputs(table))
        return raw

    def predict(self, x: StoredWindows, table: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
        """The public columns for `rows`, and `eeg_score`: the part of the prediction that comes from the EEG alone."""
        if not len(rows):
            return pd.DataFrame(columns=[*self.columns, "eeg_score"])
        extra = self.extra_inputs(table)
        if self.history:
            raw = self.raw_with_history(x, table, rows)
            columns = {name: values[rows] for name, values in self.finish(raw, table).items()}
            score = raw[rows] if extra is None else self.raw(x, rows)
        else:
            columns = self.finish(self.raw(x, rows, extra))
            alone = columns if extra is None else self.finish(self.raw(x, rows))
            score = alone["p_slow" if self.settings.task.classes else "predicted_ms"]
        return pd.DataFrame(columns | {"eeg_score": score}, rows)
