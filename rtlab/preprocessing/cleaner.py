"""The preprocessing steps in their order, applied to the windows of one recording or stream."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtlab.config.signal import Preprocess
from rtlab.io.recordings.channels import Channel, Position
from rtlab.io.recordings.recording import Recording
from rtlab.io.recordings.units import UV_PER_V
from rtlab.preprocessing.bad_channels import BadChannels
from rtlab.preprocessing.calibration import (
    MAX_AMPLITUDE_UV,
    CalibrationSegments,
    peak_to_peak,
    slow_copy,
)
from rtlab.preprocessing.contract import CleaningLog, Remember, Setup, Step
from rtlab.preprocessing.detrend import Detrend
from rtlab.preprocessing.filters import BandPass, Notch
from rtlab.preprocessing.ica import PaperCleaning
from rtlab.preprocessing.ocular import EogRegression
from rtlab.preprocessing.reference import Laplacian, Rereference
from rtlab.preprocessing.subspace import SubspaceRepair
from rtlab.trials.montage import Montage

# In the order in which they run. A window's amplitude, which `data.reject_uv` limits, is measured
# between the two tables: after cleaning, and while it is still in µV.
CLEANING_STEPS: tuple[type[Step], ...] = (
    PaperCleaning,
    Notch,
    BadChannels,
    EogRegression,
    Rereference,
    SubspaceRepair,
    BandPass,
)
FINAL_STEPS: tuple[type[Step], ...] = (Laplacian, Detrend)


def methods_sentences(settings: Preprocess) -> list[str]:
    """What each step in use did, in order, for a methods section.

    Examples
    --------
    >>> methods_sentences(Preprocess(reference=("average",)))[0]
    'The signal was re-referenced to the mean of all channels.'
    """
    steps = _used((*CLEANING_STEPS, *FINAL_STEPS), settings)
    return [sentence for step in steps if (sentence := step.describe(settings))]


def _used(steps: Sequence[type[Step]], settings: Preprocess) -> list[type[Step]]:
    return [step for step in steps if step.is_used(settings)]


@dataclass(frozen=True)
class CleanWindow:
    """One window after all steps."""

    samples_uv: np.ndarray  # (the model's channels, samples), float32
    ptp_uv: float  # the largest channel's peak-to-peak amplitude


class Cleaner:
    """Cleans the windows of one recording or stream. `Recipe.cleaner` makes one.

    A window's result depends on the recording's samples before its end, and not on which other
    windows are cleaned. In the order of time, each calibration segment is read only once.

    Parameters
    ----------
    recording
        Gives the signal. A stream's need only give its latest samples: see `keep_up`.
    settings
        Choose the steps.
    montage, positions
        How to get the model's channels, and where they lie.
    keeps_trend
        Whether the representation removes each channel's offset and trend itself.
    remember
        Caches what a step computes from the whole recording.
    """

    def __init__(
        self,
        recording: Recording,
        settings: Preprocess,
        montage: Montage,
        positions: Sequence[Position | None],
        keeps_trend: bool,
        remember: Remember | None = None,
    ) -> None:
        cleaning_steps = _used(CLEANING_STEPS, settings)
        self.rows = list(montage.rows)  # of the recording, which are read
        self._n_montage_rows = len(self.rows)
        if any(step.reads_eog for step in cleaning_steps):
            self.rows += [row for row in _eog_rows(recording.channels) if row not in self.rows]
        recorded = [recording.channels[row] for row in self.rows]
        setup = Setup(settings, recording.sfreq, recorded, montage, positions, keeps_trend)

        self.log = CleaningLog(len(positions), montage.missing, montage.marked_bad)
        self._cleaning_steps = [step(setup, self.log) for step in cleaning_steps]
        self._final_steps = [step(setup, self.log) for step in _used(FINAL_STEPS, settings)]
        for step in self._cleaning_steps:
            recording = step.prepare(recording, remember or (lambda _, compute: compute()))
        self._recording = recording
        self._learns = any(step.learns for step in cleaning_steps)
        self._segments = CalibrationSegments(self._read, recording.sfreq, recording.epoch_zeros_s)
        self._calibrated_on: range | None = None

    def clean(self, first: int, stop: int, alone: bool = False) -> CleanWindow | None:
        """The window of the samples `first` to `stop` - 1, or None if any of them is missing.

        With `alone`, or at the start of a recording, the window calibrates its own cleaning.
        """
        window = self._read(first, stop)
        if self._learns:
            if not peak_to_peak(window) < MAX_AMPLITUDE_UV:
                return None
            self._calibrate(range(0) if alone else self._segments.numbers_before(stop), window)
        with np.errstate(invalid="ignore", over="ignore"):
            for step in self._cleaning_steps:
                window = step.apply(window)
        amplitude_uv = peak_to_peak(window)
        if not amplitude_uv < MAX_AMPLITUDE_UV:
            return None
        for step in self._final_steps:
            window = step.apply(window)
        self.log.windows += 1
        return CleanWindow(window, amplitude_uv)

    def keep_up(self, stop: int) -> None:
        """Learn from a stream's samples before `stop`. Only their last second is read again."""
        if self._learns:
            self._segments.keep_up(stop)

    def _calibrate(self, numbers: range, window: np.ndarray) -> None:
        if numbers == self._calibrated_on:
            return
        earlier = self._segments.get(numbers) if numbers else []
        self._calibrated_on = numbers if earlier else None
        segments = np.array(earlier or [slow_copy(window, self._recording.sfreq)])
        for step in self._cleaning_steps:
            segments = step.calibrate(segments)

    def _read(self, first: int, stop: int) -> np.ndarray:
        volts = self._recording.read(self.rows, first, stop)
        with np.errstate(invalid="ignore", over="ignore"):
            signal_uv = np.multiply(volts, UV_PER_V, dtype=np.float32)
        eog_uv = signal_uv[self._n_montage_rows :]
        eog_uv[~np.isfinite(eog_uv).all(axis=1)] = 0  # a faulty EOG channel must cost no trial
        return signal_uv


def _eog_rows(channels: Sequence[Channel]) -> list[int]:
    return [
        row for row, channel in enumerate(channels) if channel.kind == "eog" and not channel.bad
    ]
