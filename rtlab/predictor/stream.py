"""Predictions from samples that arrive in pieces. A window must be whole and alive to be used."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from rtlab.errors import UserError
from rtlab.io.recordings.channels import Channel
from rtlab.io.recordings.clock import sample_at
from rtlab.io.recordings.recording import Events, Recording
from rtlab.predictor.applying import TIME_DECIMALS, check_scale
from rtlab.predictor.pipeline import Pipeline
from rtlab.preprocessing.calibration import SEGMENT_S
from rtlab.preprocessing.contract import cleaning_notes
from rtlab.trials.dropping import Reason

GAP_S = 0.1  # a longer jump between two samples' timestamps is a gap
_FLAT_S = 0.25
_FLAT_SHARE_OF_CHANNELS = 0.5  # one dead electrode, or a stored reference, stops nothing
_REMEMBERED_OUTPUTS = 500
_MOST_ODD_WINDOWS = 8  # an amplifier may take a moment to settle, but a wrong unit stays


@dataclass(frozen=True)
class Tick:
    """One moment's prediction."""

    sample: int  # how many samples had come by then
    timestamp: float  # of the window's last sample
    status: str  # "ok", or why there is no prediction
    values: dict[str, Any] = field(default_factory=dict)  # the prediction's columns


def refuse_offline_models(pipeline: Pipeline) -> None:
    """A stream has neither the whole recording nor start markers."""
    if not pipeline.recipe.representation.reads_signal:
        raise UserError(
            "This model reads a table's columns (data.features), which rtlab cannot compute from "
            "a stream. Use `rtlab predict`, or pass each new row to the model in Python."
        )
    if not pipeline.recipe.preprocess.is_causal:
        raise UserError(
            "This model is not causal: preprocess=paper cleans and scales by the whole recording, "
            "which a stream does not have yet. Train with preprocess=causal."
        )
    if pipeline.recipe.window_s == "wait":
        raise UserError(
            "This model has no fixed window: data.window_s=wait needs each trial's start. "
            "Train with data.window_s=auto."
        )


class StreamPredictor:
    """Predicts at each multiple of `every_s` in the count of samples, as `rtlab predict` does."""

    def __init__(
        self,
        pipeline: Pipeline,
        channels: Sequence[Channel],
        sfreq: float,
        every_s: float,
        label: str,
        subject: str = "",
    ) -> None:
        refuse_offline_models(pipeline)
        self.n_samples = 0  # received so far
        self._pipeline = pipeline
        self._label = label
        self._subjects = np.array([subject])  # whose stream it is, under `personalize=fit`
        self._n_odd_windows = 0
        self._unit_is_confirmed = False
        self._sfreq = sfreq
        self._every_s = max(every_s, 1 / sfreq)
        no_events = Events.of_markers([], [], label)
        self._cleaner = pipeline.recipe.cleaner(
            Recording(label, sfreq, 0, channels, self._read, no_events)
        )
        self._represent = pipeline.recipe.start_recording()
        self._length = sample_at(float(pipeline.recipe.window_s), sfreq)
        self._n_kept = max(self._length, sample_at(SEGMENT_S, sfreq))
        self._volts = np.zeros((len(channels), 0))  # the latest samples
        self._timestamps = np.zeros(0)
        self._resumed_at = 0  # the first sample since the last stall
        self._n_ticks = 0
        self._outputs: deque[float] = deque(maxlen=_REMEMBERED_OUTPUTS)
        self._blas = ThreadpoolController().select(user_api="blas")

    @property
    def notes(self) -> list[str]:
        """Which of the model's channels the stream lacks or marks as bad, if any."""
        return cleaning_notes({self._label: self._cleaner.log})

    def forget(self) -> None:
        """After a stall, no window may join samples from before it with those after."""
        self._resumed_at = self.n_samples

    def push(self, volts: np.ndarray, timestamps: np.ndarray) -> Iterator[Tick]:
        """Take (channels, samples) with their timestamps, and yield the ticks they complete."""
        self._cleaner.keep_up(self.n_samples)
        self._volts = np.hstack([self._volts[:, -self._n_kept :], volts])
        self._timestamps = np.concatenate([self._timestamps[-self._n_kept :], timestamps])
        self.n_samples += len(timestamps)
        while self._next_due() <= self.n_samples:
            due = self._next_due()
            self._n_ticks += 1
            # NumPy's threads would spin for 40 ms on the cores that torch's need next.
            with self._blas.limit(limits=1):
                tick = self._tick(due)
            yield tick

    def _read(self, rows: Sequence[int], first: int, stop: int) -> np.ndarray:
        return self._volts[list(rows), self._in_buffer(first, stop)]

    def _in_buffer(self, first: int, stop: int) -> slice:
        n_dropped = self.n_samples - len(self._timestamps)
        return slice(first - n_dropped, stop - n_dropped)

    def _next_due(self) -> int:
        moment_s = round((self._n_ticks + 1) * self._every_s, TIME_DECIMALS)
        return sample_at(moment_s, self._sfreq)

    def _tick(self, due: int) -> Tick:
        first = due - self._length
        timestamp = self._timestamps[self._in_buffer(due - 1, due)].item()
        if first < self._resumed_at:
            return Tick(due, timestamp, "filling the window")
        if np.abs(np.diff(self._timestamps[self._in_buffer(first, due)])).max() > GAP_S:
            return Tick(due, timestamp, "gap")
        window = self._cleaner.clean(first, due)
        if window is None:
            return Tick(due, timestamp, Reason.MISSING_SAMPLES.value)
        fault = self._fault(self._read(self._cleaner.rows, first, due), window.ptp_uv)
        if fault:
            return Tick(due, timestamp, fault.value)
        return Tick(due, timestamp, "ok", self._columns(window.samples_uv, due))

    def _fault(self, volts: np.ndarray, ptp_uv: float) -> Reason | None:
        if self._goes_flat(volts):
            return Reason.FLAT
        if not self._has_size_of_training(ptp_uv):
            return Reason.AMPLITUDE
        reject_uv = self._pipeline.settings.data.reject_uv
        if reject_uv and ptp_uv > reject_uv:
            return Reason.AMPLITUDE
        return None

    def _has_size_of_training(self, ptp_uv: float) -> bool:
        """A stream whose first windows are all of another size is refused."""
        try:
            check_scale(self._pipeline, ptp_uv, self._label)
        except UserError:
            self._n_odd_windows += 1
            if self._n_odd_windows >= _MOST_ODD_WINDOWS and not self._unit_is_confirmed:
                raise
            return False
        self._unit_is_confirmed = True
        return True

    def _goes_flat(self, volts: np.ndarray) -> bool:
        """Whether half the channels are constant in any quarter of a second."""
        length = sample_at(_FLAT_S, self._sfreq)
        stretches = volts[:, volts.shape[1] % length :].reshape(len(volts), -1, length)
        is_constant = np.ptp(stretches, axis=2) == 0
        return bool(is_constant.mean(axis=0).max() >= _FLAT_SHARE_OF_CHANNELS)

    def _columns(self, window_uv: np.ndarray, sample: int) -> dict[str, Any]:
        pipeline = self._pipeline
        x = self._represent(window_uv, self._sfreq)[None].astype(np.float32)
        raw = pipeline.raw(x, np.arange(1), subjects=self._subjects)
        if pipeline.history:
            self._outputs.append(raw[0])
            columns = pipeline.finish(np.array(self._outputs), self._unanswered_trials(sample))
        else:
            columns = pipeline.finish(raw)
        return {name: values[-1] for name, values in columns.items()}

    def _unanswered_trials(self, sample: int) -> pd.DataFrame:
        """A row an output. No RTs come with a stream, so only the EEG moves the prediction."""
        columns = {
            "subject": "",
            "recording": "",
            "onset_s": sample / self._sfreq,
            "wait_s": np.nan,
            "known_ms": np.nan,
        }
        return pd.DataFrame(columns, index=range(len(self._outputs)))
