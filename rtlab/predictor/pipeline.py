"""Everything between a represented window and its row of predictions."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from rtlab.config.schema import Training
from rtlab.datamodules.inputs import Scaler, gather, non_eeg_inputs
from rtlab.io.recordings.subjects import subject_key
from rtlab.models.contract import Model, Setup
from rtlab.models.forest_stage import new_model
from rtlab.predictor.extra_stage import ALL_ROWS, ExtraStage
from rtlab.representations.contract import chunks
from rtlab.representations.recipe import Recipe
from rtlab.representations.stored import StoredWindows
from rtlab.tasks import Task, make_task
from rtlab.tasks.calibration import Calibration, outputs_for_history
from rtlab.tasks.task import Columns
from rtlab.trials.history import History

# The group of the mean wait, the subject's number and the trial's.
_N_NON_EEG_INPUTS = 3


@dataclass(frozen=True)
class Pipeline:
    """A fitted model with the steps before and after it.

    `raw` scales the inputs and runs the model. `finish` turns its output into the public columns.

    Attributes:
        settings: Those of training.
        recipe: How a window becomes an input.
        scaler: Fitted on the training inputs.
        model: Fitted on the scaled ones.
        subjects: Those of the training trials, in the order that numbers them as a non-EEG input.
        simulated: Whether the training data were.
        trial_ids: Those of the trials of "train", "val" and "test", and as "inherited" those
            that the runs which it started from were fitted on.
        ptp_uv: The median training window's largest peak-to-peak amplitude.
        calibration: The map from the model's outputs to predictions.
        extra_stage: Adds `data.extra_features` to those outputs first, if there are any.
    """

    settings: Training
    recipe: Recipe
    scaler: Scaler
    model: Model
    subjects: list[str]
    simulated: bool
    trial_ids: dict[str, list[str]] = field(default_factory=dict)
    ptp_uv: float = 1.0
    calibration: Calibration = field(default_factory=Calibration)
    extra_stage: ExtraStage | None = None

    @cached_property
    def task(self) -> Task:
        """What it predicts."""
        return make_task(self.settings.task)

    @property
    def columns(self) -> list[str]:
        """The names of the public columns of a prediction."""
        return self.task.columns

    @property
    def fitted_ids(self) -> set[str]:
        """The ids of all trials that shaped it, and so cannot test it."""
        parts = ("train", "val", "inherited")
        return {trial_id for part in parts for trial_id in self.trial_ids.get(part, ())}

    @property
    def history(self) -> History | None:
        """What gives the person's level of RT, under `personalize=history`."""
        return self.calibration.history

    @property
    def personal_subjects(self) -> list[str]:
        """The people whom it tells apart by their names, under `personalize=fit`."""
        return self.subjects if self.settings.personalize == "fit" else []

    def subject_named(self, name: object) -> str:
        """The one of those that a user means, as with `sub-01` or 1 for 01; or else that name."""
        text = "" if name is None else str(name)
        same = [
            known for known in self.personal_subjects if subject_key(known) == subject_key(text)
        ]
        return same[0] if len(same) == 1 else text

    def predict(
        self, windows: StoredWindows, table: pd.DataFrame, rows: np.ndarray
    ) -> pd.DataFrame:
        """The public columns and `eeg_score`, for `rows` of the trials' table and their windows.

        `eeg_score` is the part of the prediction that comes from the EEG alone: it owes nothing to
        a history, to non-EEG inputs or to extra features.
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
        subjects = table["subject"].to_numpy()
        raw = self.raw(windows, rows, non_eeg, subjects)
        columns = self.finish(raw, table, rows)

        from_eeg_alone = columns
        if non_eeg is not None or self.extra_stage:
            raw_of_eeg = raw if non_eeg is None else self.raw(windows, rows, None, subjects)
            from_eeg_alone = replace(self, extra_stage=None).finish(raw_of_eeg)
        return columns | {"eeg_score": from_eeg_alone[self.task.score_column]}

    def _predict_with_history(
        self, windows: StoredWindows, table: pd.DataFrame, rows: np.ndarray
    ) -> Columns:
        of_rows = partial(self.raw, windows, non_eeg=self.extra_inputs(table))
        raw = outputs_for_history(of_rows, table, rows)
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
        subjects: np.ndarray | None = None,
    ) -> np.ndarray:
        """The model's own output: (rows,) uncalibrated ms, or (rows, classes) probabilities.

        `non_eeg` has a row for every window. Without it, any non-EEG inputs are held at their
        training means. So has `subjects`, and without those names the person is unknown.
        """
        if non_eeg is None and self.recipe.datamodule.non_eeg:
            # The scaler puts the mean in place of an unknown value.
            non_eeg = np.full((len(windows), _N_NON_EEG_INPUTS), np.nan, np.float32)

        if subjects is None:
            subjects = np.full(len(windows), "")

        outputs = []
        for chunk in chunks(rows):
            unscaled = gather(self.recipe, windows, chunk, non_eeg)
            scaled = self.scaler.apply(unscaled, self.recipe)
            predicted = self.model.predict_for(scaled, subjects[chunk].tolist())
            outputs.append(np.asarray(predicted, float))
        return np.concatenate(outputs)

    def finish(
        self,
        raw: np.ndarray,
        table: pd.DataFrame | None = None,
        rows: np.ndarray | slice = ALL_ROWS,
    ) -> Columns:
        """The public columns for the raw outputs of `rows` of `table`. A history needs all rows."""
        if self.extra_stage:
            raw = self.extra_stage.apply(raw, table, rows)
        return self.task.predictions(raw, self.calibration, self.model.decide, table)


def unfitted_model(settings: Training, recipe: Recipe) -> Model:
    """The model of the settings, ready to be fitted to this recipe's inputs or to be loaded."""
    is_waveform = recipe.datamodule.name == "waveform"  # which is resampled
    rate = recipe.representation.rate if is_waveform else recipe.sfreq
    return new_model(
        settings, Setup(recipe.representation.channels, rate, settings.trainer.accelerator)
    )
