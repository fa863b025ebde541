"""The public face of a fitted model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.data import Data, Reading
from rtlab.errors import UserError, counted
from rtlab.io.recordings.arrays import checked_windows
from rtlab.io.recordings.channels import describe_channels, find_channel
from rtlab.io.recordings.clock import MS_PER_S, sample_at
from rtlab.io.recordings.from_mne import from_epochs, from_raw
from rtlab.io.recordings.recording import Events, Recording, Source, array_reader
from rtlab.io.tables.table import column_key
from rtlab.predictor.applying import predict_all, trials_to_predict
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.rows import predict_rows
from rtlab.predictor.storage import save_pipeline
from rtlab.preprocessing.contract import cleaning_notes
from rtlab.representations.dataset import Dataset, dataset_in_memory
from rtlab.runtime import console
from rtlab.runtime.files import absolute, atomic
from rtlab.trials.facts import Facts, TextColumns
from rtlab.trials.scan import scan_recording
from rtlab.trials.stimuli import Stimuli
from rtlab.trials.survey import Survey
from rtlab.trials.trials import make_trials

Markers = str | int | Sequence[str | int] | None

_IN_MEMORY = Source(Path("The input"), name="input", subject="")
_SINGLE_WINDOW_AXES = 2


@dataclass(frozen=True)
class _CutWindows:
    """Windows that the user has cut, laid end to end as one recording."""

    recording: Recording
    onsets_s: np.ndarray  # of each window's stimulus
    length_s: float  # how much each holds before it
    are_unordered: bool = False  # whether a window need not follow those before it in time
    columns: TextColumns = field(default_factory=dict)  # of the Epochs' metadata

    def holds(self, window_s: float, lead_s: float) -> bool:
        """Whether each has the samples of a window and of its lead."""
        sfreq = self.recording.sfreq
        needed_samples = sample_at(window_s, sfreq) + sample_at(lead_s, sfreq)
        return sample_at(self.length_s, sfreq) >= needed_samples


class Predictor:
    """A fitted model with its preprocessing. Get one from `rtlab.train` or `rtlab.load`.

    Examples
    --------
    >>> predictor = rtlab.load("latest")
    >>> predictor.predict(mne.io.read_raw("new_raw.fif"), every_s=2)
    >>> predictor.save("my_model")
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._said: set[str] = set()

    def __repr__(self) -> str:
        facts = [str(self._pipeline.settings.model.get("name")), self.task]
        if self.features:
            facts.append(counted(len(self.features), "feature"))
        else:
            facts += [f"{len(self.channels)} channels", f"window_s={self.window_s}"]
        if self._pipeline.simulated:
            facts.append("trained on simulated data")
        return f"<Predictor {', '.join(facts)}>"

    @property
    def task(self) -> str:
        """The `task` setting that it was trained with."""
        return self._pipeline.settings.task.name

    @property
    def channels(self) -> list[str]:
        """The channels that it reads, in the order that an array has by default."""
        return [name for name in self._pipeline.recipe.channels if name not in self.features]

    @property
    def features(self) -> list[str]:
        """The columns that it reads, if it was trained on a table of `data.features`."""
        return list(self._pipeline.recipe.representation.feature_columns)

    @property
    def window_s(self) -> float | str:
        """The seconds before the stimulus that the model reads, or "wait"."""
        return self._pipeline.recipe.window_s

    @property
    def subjects(self) -> list[str]:
        """The people whom `predict` knows by name. There are none without `personalize=fit`."""
        return list(self._pipeline.personal_subjects)

    def save(self, folder: str | Path) -> None:
        """Write a model folder, which `rtlab.load` opens.

        Parameters
        ----------
        folder : str or path
            A folder that is empty or does not exist yet.
        """
        path = absolute(folder)
        is_taken = path.is_file() or (path.exists() and any(path.iterdir()))
        if is_taken:
            raise UserError(f"{folder} exists already. Name a new folder.")
        with atomic(path) as scratch:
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
        subject: str | int | None = None,
    ) -> pd.DataFrame:
        """Predict from one person's data.

        The model's `data.stimulus_delay_ms` counts from each marker or time zero. Epochs and arrays
        must hold the window and the model's `data.lead_s`. Under `personalize=history` they count
        as consecutive trials with no time between them.

        Parameters
        ----------
        data : mne.io.Raw, mne.Epochs, array_like or pandas.DataFrame
            A Raw is predicted at each stimulus, and Epochs from the samples before time zero. An
            array is (trials, channels, samples) in volts, and each of its windows ends just before
            the stimulus. A model of `data.features` takes a DataFrame, and keeps its index.
        sfreq : float, optional
            The sampling rate of an array in Hz. By default it is that of training.
        channels : sequence of str, optional
            The channels of an array. By default they are those of training.
        stimulus, start, response : str, int or list, optional
            The markers of a Raw. By default they are those of training.
        every_s : float, optional
            Predict a Raw at this interval in seconds, instead of at its stimuli.
        subject : str or int, optional
            Under `personalize=fit`, one of `subjects`. A DataFrame may have a column `subject`
            instead. Anyone else gets the group's model.

        Returns
        -------
        pandas.DataFrame
            One row per window, with the task's prediction columns, such as `predicted_ms`, and
            `dropped`, the reason for a missing prediction. A Raw adds `trial`, `onset_s` and
            `rt_ms`.
        """
        # MNE's objects are told by their attributes, so that an array needs no import of MNE.
        is_mne = hasattr(data, "info")
        is_epochs = hasattr(data, "events")
        is_raw = hasattr(data, "annotations") and not is_epochs
        markers = {"stimulus": stimulus, "start": start, "response": response}
        given = {role: value for role, value in markers.items() if value is not None}

        source = replace(_IN_MEMORY, subject=self._pipeline.subject_named(subject))

        if self.features:
            if given or any(value is not None for value in (sfreq, channels, every_s)):
                raise UserError("This model reads a table, and takes only that and a subject.")
            return predict_rows(self._pipeline, data, source.subject)
        if is_mne and (sfreq is not None or channels is not None):
            raise UserError("sfreq and channels describe an array. MNE's objects have their own.")
        if is_raw:
            reading = _reading_of(data, self._pipeline.settings.data.stim_channel)
            recording = from_raw(data, "The Raw", reading)
            return self._predict_continuous(recording, source, given, every_s)
        if given or every_s is not None:
            keyword = next(iter(given), "every_s")
            raise UserError(f"{keyword} needs a Raw. Epochs and arrays are cut already.")
        recipe = self._pipeline.recipe
        if not recipe.preprocess.is_causal:
            raise UserError(
                "A model with preprocess=paper cleans whole recordings. Give it a Raw, not windows."
            )
        if is_epochs:
            delay_ms = self._pipeline.settings.data.stimulus_delay_ms
            return self._predict_cut(_cut_epochs(data, delay_ms), source)
        names = self.channels if channels is None else list(channels)
        return self._predict_cut(_cut_array(data, names, sfreq or recipe.sfreq), source)

    def _predict_continuous(
        self, recording: Recording, source: Source, given: Mapping[str, Any], every_s: float | None
    ) -> pd.DataFrame:
        def survey(data: Data) -> Survey:
            return Survey([scan_recording(recording, source, data)])

        trials = trials_to_predict(self._pipeline, given, every_s, survey)
        dataset = dataset_in_memory(trials, self._pipeline.recipe, recording)
        return self._predict_all(dataset).drop(columns=["subject", "recording"])

    def _predict_cut(self, cut: _CutWindows, source: Source) -> pd.DataFrame:
        pipeline = self._pipeline
        window_s = pipeline.recipe.window_s
        trained = pipeline.settings.data
        lead_s = trained.lead_s
        if window_s == "wait":
            stimuli = Stimuli.at_times(cut.onsets_s, wait_s=cut.length_s)
        elif cut.holds(window_s, lead_s):
            stimuli = Stimuli.at_times(cut.onsets_s)
        else:
            end = f"its lead of {lead_s:g} s to the stimulus" if lead_s else "the stimulus"
            raise UserError(
                f"The model reads {window_s:g} s before {end}, "
                f"but the windows hold {cut.length_s:g} s."
            )
        data = Data(
            window_s=window_s,
            lead_s=lead_s,
            reject_uv=trained.reject_uv,
            extra_features=trained.extra_features,
        )
        stimuli = replace(stimuli, facts=Facts(others=cut.columns))
        scan = scan_recording(cut.recording, source, data, stimuli)
        if any(
            column_key(name) not in scan.stimuli.facts.others for name in data.extra_features or ()
        ):
            data = replace(data, extra_features=None)
        trials = make_trials(Survey([scan]), data)
        dataset = dataset_in_memory(trials, pipeline.recipe, cut.recording, cut.are_unordered)
        return self._predict_all(dataset)[[*pipeline.columns, "dropped"]]

    def _predict_all(self, dataset: Dataset) -> pd.DataFrame:
        """Also say, once, how many of the model's channels another cap has."""
        incomplete = {name: log for name, log in dataset.cleaning.items() if log.missing}
        for note in cleaning_notes(incomplete):
            if note not in self._said:
                self._said.add(note)
                console.notice(note)
        return predict_all(self._pipeline, dataset)


def _reading_of(raw: Any, stim_channel: str | None) -> Reading:
    """The markers come from the channel that held them in training, if the Raw has it."""
    if stim_channel and find_channel(describe_channels(raw.ch_names), stim_channel) is not None:
        return Reading(stim_channel=stim_channel)
    return Reading()


def _cut_epochs(epochs: Any, delay_ms: float) -> _CutWindows:
    """Time zero is the stimulus's marker, and the stimulus comes `delay_ms` later."""
    sfreq = float(epochs.info["sfreq"])
    start_s = float(epochs.tmin)
    end_s = float(epochs.tmax)
    delay_s = delay_ms / MS_PER_S
    if sample_at(start_s, sfreq) >= 0:
        raise UserError(
            f"The Epochs start at {start_s:g} s, so they hold nothing from before the stimulus at "
            "time zero. Cut them again with a negative tmin."
        )
    if sample_at(delay_s, sfreq) > max(sample_at(end_s, sfreq), 0):
        raise UserError(
            f"The Epochs end at {end_s:g} s, before the stimulus: the model has "
            f"data.stimulus_delay_ms={delay_ms:g}. Cut them again with tmax={delay_s:g} or more."
        )
    recording = from_epochs(epochs, "The Epochs")
    onsets_s = np.array(recording.epoch_zeros_s) + delay_s
    metadata = pd.DataFrame(epochs.metadata).astype(object).fillna("").astype(str)
    columns = {column_key(name): values.tolist() for name, values in metadata.items()}
    return _CutWindows(recording, onsets_s, length_s=delay_s - start_s, columns=columns)


def _cut_array(array: Any, names: Sequence[str], sfreq: float) -> _CutWindows:
    if np.ndim(array) == _SINGLE_WINDOW_AXES:
        array = np.asarray(array)[None]
    windows = checked_windows(array, names)
    signal = np.hstack(list(windows))
    recording = Recording(
        label="The array",
        sfreq=sfreq,
        n_samples=signal.shape[1],
        channels=describe_channels(names),
        read=array_reader(signal),
        events=Events.of_markers([], [], "The array"),
    )
    length_s = windows.shape[2] / sfreq
    ends_s = np.arange(1, len(windows) + 1) * length_s
    return _CutWindows(recording, ends_s, length_s, are_unordered=True)
