"""Everything between a represented window and its row of predictions."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rtlab.config.schema import Training
from rtlab.datamodules.inputs import Scaler, gather, non_eeg_inputs
from rtlab.datamodules.tasks import chance_column, slowness_column
from rtlab.models.contract import Model
from rtlab.predictor.lapse_chances import scaled_chances
from rtlab.representations.contract import chunks
from rtlab.representations.recipe import Recipe
from rtlab.representations.stored import StoredWindows
from rtlab.trials.history import History, running_level
from rtlab.trials.spread import Spread

# Named (trials,) arrays.
Columns = dict[str, np.ndarray]

# The group of the mean wait, the subject's number and the trial's.
_N_NON_EEG_INPUTS = 3

# `lower_ms` and `upper_ms` bound a 90% interval.
_LOWER_QUANTILE = 0.05
_UPPER_QUANTILE = 0.95

_PROBABILITY_DECIMALS = 8
_REGRESSION_DECIMALS = 6


@dataclass(frozen=True)
class Pipeline:
    """A fitted model with the steps before and after it.

    `raw` scales the inputs and runs the model. `finish` turns its output into the public columns,
    where a regression's prediction in ms is

        slope × raw + intercept                          without a history
        history + slope × (raw − running mean of raw)    with one

    For a lapse, the first line holds for the log odds.

    Attributes:
        settings: Those of training.
        recipe: How a window becomes an input.
        scaler: Fitted on the training inputs.
        model: Fitted on the scaled ones.
        subjects: Those of the training trials, in the order that numbers them as a non-EEG input.
        simulated: Whether the training data were.
        trial_ids: Those of the trials of "train", "val" and "test".
        swing_uv: The median training window's largest swing, from peak to peak.
        slope: See above.
        intercept: See above. With a history, it is where the person's running mean starts.
        history: Gives the person's level of RT, under `personalize=history`.
        spread: How far true RTs lie from a regression's predictions.
        alarm_chance: Under `task=lapse`, a trial with a higher chance is called a lapse.
    """

    settings: Training
    recipe: Recipe
    scaler: Scaler
    model: Model
    subjects: list[str]
    simulated: bool
    trial_ids: dict[str, list[str]] = field(default_factory=dict)
    swing_uv: float = 1.0
    slope: float = 1.0
    intercept: float = 0.0
    history: History | None = None
    spread: Spread | None = None
    alarm_chance: float | None = None

    @property
    def columns(self) -> list[str]:
        """The names of the public columns of a prediction."""
        classes = self.settings.task.classes
        if classes:
            return ["predicted_class", *(chance_column(name) for name in classes)]
        return ["predicted_ms", "lower_ms", "upper_ms", "p_lapse"]

    def predict(
        self, windows: StoredWindows, table: pd.DataFrame, rows: np.ndarray
    ) -> pd.DataFrame:
        """The public columns and `eeg_score`, for `rows` of the trials' table and their windows.

        `eeg_score` is the part of the prediction that comes from the EEG alone: it owes nothing to
        a history or to non-EEG inputs.
        """
        if len(rows) == 0:
            return pd.DataFrame(columns=[*self.columns, "eeg_score"])
        if self.history:
            columns = self._predict_with_history(windows, table, rows)
        else:
            columns = self._predict_without_history(windows, table, rows)
        return pd.DataFrame(columns, index=rows)

    def _predict_without_history(
        self, windows: StoredWindows, table: pd.DataFrame, rows: np.ndarray
    ) -> Columns:
        non_eeg = self.extra_inputs(table)
        columns = self.finish(self.raw(windows, rows, non_eeg))

        from_eeg_alone = columns
        if non_eeg is not None:
            from_eeg_alone = self.finish(self.raw(windows, rows))
        score_column = slowness_column(self.settings.task.classes)
        return columns | {"eeg_score": from_eeg_alone[score_column]}

    def _predict_with_history(
        self, windows: StoredWindows, table: pd.DataFrame, rows: np.ndarray
    ) -> Columns:
        raw = self.raw_with_history(windows, table, rows)
        whole_columns = self.finish(raw, table)
        columns = {name: values[rows] for name, values in whole_columns.items()}

        from_eeg_alone = raw[rows]
        if self.recipe.datamodule.non_eeg:
            from_eeg_alone = self.raw(windows, rows)
        return columns | {"eeg_score": from_eeg_alone}

    def extra_inputs(self, table: pd.DataFrame) -> np.ndarray | None:
        """The (trials, 3) non-EEG inputs of the whole table, or None if the model takes none."""
        if not self.recipe.datamodule.non_eeg:
            return None
        return non_eeg_inputs(table, self.subjects)

    def raw(
        self,
        windows: StoredWindows | np.ndarray,
        rows: np.ndarray,
        non_eeg: np.ndarray | None = None,
    ) -> np.ndarray:
        """The model's own output: (rows,) uncalibrated ms, or (rows, classes) probabilities.

        `non_eeg` has a row for every window. Without it, any non-EEG inputs are held at their
        training means.
        """
        if non_eeg is None and self.recipe.datamodule.non_eeg:
            # The scaler puts the mean in place of an unknown value.
            non_eeg = np.full((len(windows), _N_NON_EEG_INPUTS), np.nan, np.float32)

        outputs = []
        for chunk in chunks(rows):
            unscaled = gather(self.recipe, windows, chunk, non_eeg)
            scaled = self.scaler.apply(unscaled, self.recipe)
            outputs.append(np.asarray(self.model.predict(scaled), float))
        return np.concatenate(outputs)

    def raw_with_history(
        self, windows: StoredWindows, table: pd.DataFrame, rows: np.ndarray
    ) -> np.ndarray:
        """(table's rows,) raw outputs: those that the history of `rows` needs, and else NaN."""
        subjects = table["subject"]
        is_same_person = subjects.isin(subjects.iloc[rows])
        is_usable = table["unusable"] == ""
        needed = np.flatnonzero(is_same_person & is_usable)

        raw = np.full(len(table), np.nan)
        raw[needed] = self.raw(windows, needed, self.extra_inputs(table))
        return raw

    def deviations(self, raw: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        """(table's rows,) raw outputs less the mean of the person's earlier ones. NaN stays NaN."""
        level = running_level(pd.Series(raw, table.index), table, self.intercept)
        return raw - level.to_numpy()

    def finish(self, raw: np.ndarray, table: pd.DataFrame | None = None) -> Columns:
        """The public columns for raw outputs, or `predicted_ms` alone while there is no spread.

        Only a pipeline with a history needs `table`, with a row for each raw output.
        """
        if self.settings.task.classes:
            return self._class_columns(raw)

        if self.history and table is not None:
            level_ms = self.history.predict_ms(table)
            predicted_ms = level_ms + self.slope * self.deviations(raw, table)
        else:
            predicted_ms = self.slope * raw + self.intercept
        predicted_ms = predicted_ms.clip(*self.settings.data.rt_limits_ms)

        if self.spread is None:
            return {"predicted_ms": predicted_ms}
        return self._regression_columns(predicted_ms, self.spread)

    def _class_columns(self, probabilities: np.ndarray) -> Columns:
        classes = self.settings.task.classes
        if self.alarm_chance is None:
            called = self.model.decide(probabilities)
        else:
            p_lapse = scaled_chances(probabilities[:, 1], self.slope, self.intercept)
            probabilities = np.column_stack([1 - p_lapse, p_lapse])
            called = (p_lapse > self.alarm_chance).astype(int)
        columns = {"predicted_class": np.array(classes, object)[called]}
        for name, chances in zip(classes, probabilities.T, strict=True):
            columns[chance_column(name)] = chances.round(_PROBABILITY_DECIMALS)
        return columns

    def _regression_columns(self, predicted_ms: np.ndarray, spread: Spread) -> Columns:
        limits_ms = self.settings.data.rt_limits_ms
        lower_ms = spread.quantile_ms(predicted_ms, _LOWER_QUANTILE).clip(*limits_ms)
        upper_ms = spread.quantile_ms(predicted_ms, _UPPER_QUANTILE).clip(*limits_ms)
        columns = {
            "predicted_ms": predicted_ms,
            # The interval always holds the prediction.
            "lower_ms": np.minimum(lower_ms, predicted_ms),
            "upper_ms": np.maximum(upper_ms, predicted_ms),
            "p_lapse": spread.chance_over(predicted_ms, self.settings.task.lapse_ms),
        }
        return {name: values.round(_REGRESSION_DECIMALS) for name, values in columns.items()}
