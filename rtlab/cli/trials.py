"""`rtlab.Trials`: the kept trials of a study, for use outside a training run."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.cli.composing import Composer
from rtlab.config.checks import check_representation
from rtlab.config.schema import Settings
from rtlab.config.signal import Datamodule
from rtlab.errors import UserError, counted
from rtlab.io.recordings.from_mne.epochs import to_epochs
from rtlab.representations.custom import SAMPLES
from rtlab.representations.dataset import Dataset, make_dataset, quickest_datamodule
from rtlab.tasks import make_task
from rtlab.trials.loading import answered_trials, check_trainable

if TYPE_CHECKING:
    import mne


class Trials:
    """The kept trials of a study. Get them from `rtlab.read_trials`.

    Row k of `table`, `windows()`, `to_epochs()` and `represent()` is the same trial.

    Attributes
    ----------
    table : pandas.DataFrame
        `subject`, `recording`, `trial`, `onset_s`, `wait_s` (the foreperiod) and `rt_ms`, and
        `lapse` under `task=lapse`. Then the metadata: the session, run and task, and the columns of
        participants.tsv, sessions.tsv, the events, the log or the epochs' metadata.
    channels : list of str
        The rows of a window.
    sfreq : float
        The sampling rate of the windows in Hz, which is that of the slowest recording.

    Examples
    --------
    >>> trials = rtlab.read_trials("data.path=eeg/", "data.stimulus=go", "data.response=press")
    >>> trials.table.groupby("subject")["rt_ms"].median()
    >>> trials.windows().shape  # (trials, channels, samples)
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._cache_dir = Path(settings.cache_dir)
        self._stimuli = answered_trials(settings.data, self._cache_dir, make_task(settings.task))
        # Every window is read once, so that those with a faulty signal are dropped.
        dataset = self._dataset(quickest_datamodule(self._stimuli))
        check_trainable(dataset.trials)
        self._rows = dataset.trials.kept.index.to_numpy()
        self._positions = dataset.recipe.positions
        self.table: pd.DataFrame = dataset.trials.public_table().reset_index(drop=True)
        self.channels: list[str] = list(dataset.recipe.channels)
        self.sfreq: float = dataset.recipe.sfreq

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        subjects = counted(self.table["subject"].nunique(), "subject")
        inputs = self._stimuli.source.inputs_in_words(self._stimuli.scans, self._stimuli.window_s)
        simulated = ", simulated" if self._stimuli.simulated else ""
        return f"<Trials {counted(len(self), 'trial')} of {subjects}, {inputs}{simulated}>"

    def windows(self) -> np.ndarray:
        """The samples before each stimulus, as a transform of `datamodule=custom` gets them.

        They are referenced and cleaned as `preprocess` says, and not detrended.

        Returns
        -------
        numpy.ndarray
            (trials, channels, samples) in volts. The last sample is the one before the stimulus,
            or `data.lead_s` earlier. `preprocess=paper` gives z scores times 1e-6.
        """
        if not self._stimuli.source.has_signal:
            raise UserError("A table of data.features has no signal. Use represent().")
        if self._stimuli.window_s == "wait":
            raise UserError("With data.window_s=wait the windows differ in length. Set a length.")
        return self._dataset(SAMPLES).windows[self._rows].astype(float)

    def to_epochs(self) -> "mne.EpochsArray":
        """Convert the windows to MNE Epochs.

        Returns
        -------
        mne.EpochsArray
            Epochs in volts that end before the stimulus at time zero, with `table` as metadata.
        """
        channels = dict(zip(self.channels, self._positions, strict=True))
        lead_s = self._settings.data.lead_s
        return to_epochs(self.windows(), self.sfreq, channels, lead_s, self.table.copy())

    def represent(self, name: str | None = None, *overrides: str) -> np.ndarray:
        """The trials as a model gets them under `datamodule=NAME`, before they are standardised.

        Parameters
        ----------
        name : str, optional
            Such as "periodogram", "covariance" or "bands". By default the `datamodule` of
            `read_trials`.
        *overrides : str
            Settings of that representation, such as "datamodule.frame_s=0.25".

        Returns
        -------
        numpy.ndarray
            (trials, ...) of float32. docs/representations.md gives each shape and unit.
        """
        datamodule = self._settings.datamodule
        if overrides or name not in (None, datamodule.name):
            if not all(override.lstrip("+").startswith("datamodule.") for override in overrides):
                raise UserError("represent() takes only `datamodule.` settings.")
            chosen = [f"datamodule={name or datamodule.name}", *overrides]
            datamodule = Composer().settings(chosen).datamodule
        check_representation(replace(self._settings, datamodule=datamodule))
        dataset = self._dataset(datamodule)
        return dataset.recipe.arrange(dataset.windows[self._rows])

    def _dataset(self, datamodule: Datamodule) -> Dataset:
        preprocess = self._settings.preprocess
        return make_dataset(self._stimuli, preprocess, datamodule, self._cache_dir)
