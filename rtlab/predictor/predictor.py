"""The public face of a fitted model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.schema import Data
from rtlab.errors import UserError
from rtlab.files import absolute, atomic
from rtlab.predictor.applying import predict_all, trials_to_predict
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.storage import save_pipeline
from rtlab.recordings.arrays import checked_windows
from rtlab.recordings.channels import describe_channels
from rtlab.recordings.from_mne import from_epochs, from_raw
from rtlab.recordings.recording import Recording, Source, array_reader, marker_table
from rtlab.representations.dataset import dataset_in_memory
from rtlab.trials.pairing import Pairing, at_times, pair_markers
from rtlab.trials.scan import Survey, scan_recording
from rtlab.trials.trials import make_trials

Markers = str | int | Sequence[str | int] | None
_IN_MEMORY = Source(Path("The input"), "input", "")


class Predictor:
    """A fitted model with its preprocessing. Get one from `rtlab.train` or `rtlab.load`."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline

    def __repr__(self) -> str:
        name, simulated = (
            self._pipeline.settings.model.get("name"),
            ", trained on simulated data" * self._pipeline.simulated,
        )
        return f"<Predictor {name}, {self.task}, {len(self.channels)} channels, window_s={self.window_s}{simulated}>"

    @property
    def task(self) -> str:
        return self._pipeline.settings.task.name

    @property
    def channels(self) -> list[str]:
        return list(self._pipeline.recipe.channels)

    @property
    def window_s(self) -> float | str:
        """The seconds before the stimulus that the model reads, or "wait"."""
        return self._pipeline.recipe.window_s

    def save(self, folder: str | Path) -> None:
        """Write a new model folder, which `rtlab.load` opens."""
        if absolute(folder).exists() and (
            absolute(folder).is_file() or any(absolute(folder).iterdir())
        ):
            raise UserError(f"{folder} exists already. Name a new folder.")
        with atomic(absolute(folder)) as scratch:
            save_pipeline(self._pipeline, scratch)

    def predict(
        self,
        data: Any,
        *,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        stimulus: Markers = None,
        start: Markers = None,
        response: Markers = None,
        every_s: float | None = None,
    ) -> pd.DataFrame:
        """One row a window: the task's prediction columns, and `dropped`, which says why a row has none.

        `data` is one person's:
        - MNE `Raw`: at each `stimulus` (by default the markers of training), or `every_s` seconds. Adds `trial`,
          `onset_s` and `rt_ms`.
        - MNE `Epochs`: from the samples before each epoch's time zero.
        - (trials, channels, samples) array in volts, each window ending just before its stimulus. `sfreq` and
          `channels` default to those of training.
        """
        markers = {"stimulus": stimulus, "start": start, "response": response}
        given = {role: value for role, value in markers.items() if value is not None}
        if hasattr(data, "info") and (sfreq is not None or channels is not None):
            raise UserError("sfreq and channels describe an array. MNE's objects have their own.")
        if hasattr(data, "annotations") and not hasattr(data, "events"):
            return self._predict_raw(from_raw(data, "The Raw"), given, every_s).drop(
                columns=["subject", "recording"]
            )
        if given or every_s is not None:
            raise UserError(
                f"{next(iter(given), 'every_s')} needs a Raw. Epochs and arrays are cut already."
            )
        recipe = self._pipeline.recipe
        if recipe.preprocess.name == "paper":
            raise UserError(
                "A model with preprocess=paper cleans whole recordings. Give it a Raw, not windows."
            )
        if hasattr(data, "events"):
            recording = from_epochs(data, "The Epochs")
            onsets_s = recording.events.loc[recording.events["_locked"], "onset"].round(9).unique()
            length_s = -float(data.tmin)
        else:
            names, rate = (
                list(recipe.channels if channels is None else channels),
                sfreq or recipe.sfreq,
            )
            windows = checked_windows(np.asarray(data)[None] if np.ndim(data) == 2 else data, names)
            length_s, signal = windows.shape[2] / rate, np.hstack(list(windows))
            described, events = describe_channels(names), marker_table([], [])
            recording = Recording(
                "The array", rate, signal.shape[1], described, array_reader(signal), events
            )
            onsets_s = np.arange(1, len(windows) + 1) * length_s
        if recipe.window_s != "wait" and round(length_s * recording.sfreq) < round(
            recipe.window_s * recording.sfreq
        ):
            raise UserError(
                f"The model reads {recipe.window_s:g} s before the stimulus, but the windows hold {length_s:g} s."
            )
        pairing = at_times(onsets_s)
        pairing.columns["wait_s"] = [length_s if recipe.window_s == "wait" else np.nan] * len(
            onsets_s
        )
        limits = Data(window_s=recipe.window_s, reject_uv=self._pipeline.settings.data.reject_uv)
        dataset = dataset_in_memory(
            make_trials(_survey(recording, pairing), limits), recipe, recording
        )
        return predict_all(self._pipeline, dataset)[[*self._pipeline.columns, "dropped"]]

    def _predict_raw(
        self, recording: Recording, given: dict[str, Any], every_s: float | None
    ) -> pd.DataFrame:
        def scan(data: Data) -> Survey:
            return _survey(recording, pair_markers(recording, _IN_MEMORY, data))

        cohort = trials_to_predict(self._pipeline, given, every_s, scan)
        return predict_all(
            self._pipeline, dataset_in_memory(cohort, self._pipeline.recipe, recording)
        )


def _survey(recording: Recording, pairing: Pairing) -> Survey:
    return Survey([scan_recording(recording, _IN_MEMORY, pairing)])
