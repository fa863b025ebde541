"""Predictions from samples that arrive in pieces. A window is used only if it is whole and alive."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from rtlab.errors import UserError
from rtlab.predictor.pipeline import Pipeline
from rtlab.recordings.channels import Channel

GAP_S = 0.1  # a longer jump between two samples' timestamps is a gap
_FLAT_S = 0.25
_REMEMBERED_OUTPUTS = 500


@dataclass(frozen=True)
class Tick:
    """`values` holds the prediction's columns; where it is empty, `status` says why."""

    sample: int
    timestamp: float
    status: str
    values: dict[str, object] = field(default_factory=dict)


def refuse_offline_models(pipeline: Pipeline) -> None:
    if pipeline.recipe.preprocess.name != "causal":
        raise UserError(
            "This model is not causal: preprocess=paper cleans and scales by the whole recording, which a stream does "
            "not have yet. Train with preprocess=causal."
        )
    if pipeline.recipe.window_s == "wait":
        raise UserError(
            "This model has no fixed window: data.window_s=wait needs each trial's start. Train with "
            "data.window_s=auto."
        )


class StreamPredictor:
    """Predicts at every multiple of `every_s` in the count of samples, as `rtlab predict every_s=` does."""

    def __init__(
        self,
        pipeline: Pipeline,
        channels: Sequence[Channel],
        sfreq: float,
        every_s: float,
        label: str,
    ) -> None:
        refuse_offline_models(pipeline)
        self.pipeline, self.sfreq, self.every_s = pipeline, sfreq, max(every_s, 1 / sfreq)
        self.montage = pipeline.recipe.montage(channels, sfreq, label)
        self.length = round(float(pipeline.recipe.window_s) * sfreq)
        self.samples, self.times = np.zeros((len(self.montage.rows), 0)), np.zeros(0)
        self.count = self.ticks = 0
        self.outputs: deque[float] = deque(maxlen=_REMEMBERED_OUTPUTS)
        self._blas = ThreadpoolController().select(user_api="blas")

    def forget(self) -> None:
        """After a stall, no window may join samples from before it with those after."""
        self.samples, self.times = self.samples[:, :0], self.times[:0]

    def push(self, volts: np.ndarray, timestamps: np.ndarray) -> Iterator[Tick]:
        """Take (channels, samples) with their timestamps, and yield the ticks that they complete."""
        self.samples = np.hstack([self.samples[:, -self.length :], volts[self.montage.rows]])
        self.times = np.r_[self.times[-self.length :], timestamps]
        self.count += len(timestamps)
        while (due := round(round((self.ticks + 1) * self.every_s, 9) * self.sfreq)) <= self.count:
            self.ticks += 1
            stop = len(self.times) - (self.count - due)
            if stop < self.length:
                yield Tick(due, self.times[stop - 1], "filling the window")
            elif np.abs(np.diff(self.times[stop - self.length : stop])).max() > GAP_S:
                yield Tick(due, self.times[stop - 1], "gap")
            else:
                yield Tick(
                    due,
                    self.times[stop - 1],
                    *self.predict(self.samples[:, stop - self.length : stop], due),
                )

    def predict(self, volts: np.ndarray, sample: int = 0) -> tuple[str, dict[str, object]]:
        """The status and the columns for one window of the montage's rows."""
        with self._blas.limit(
            limits=1
        ):  # its threads would spin on the cores that torch's need next, for 40 ms
            return self._predict(volts, sample)

    def _predict(self, volts: np.ndarray, sample: int) -> tuple[str, dict[str, object]]:
        pipeline, window = self.pipeline, self.montage.apply(volts)
        if not np.isfinite(window).all():
            return "missing samples", {}
        step = round(_FLAT_S * self.sfreq)
        swings = np.ptp(volts[:, volts.shape[1] % step :].reshape(len(volts), -1, step), axis=2)
        if (swings == 0).mean(
            axis=0
        ).max() >= 0.5:  # one dead electrode, or a stored reference, does not stop it
            return "flat signal", {}
        if np.ptp(window, axis=1).max() > (pipeline.settings.data.reject_uv or np.inf):
            return "amplitude", {}
        raw = pipeline.raw(
            pipeline.recipe.represent(window, self.sfreq)[None].astype(np.float32), np.zeros(1, int)
        )
        table = None
        if (
            pipeline.history
        ):  # no RTs come with a stream, so only the EEG's deviation moves the prediction
            self.outputs.append(raw[0])
            raw = np.array(self.outputs)
            known = {
                "subject": "",
                "recording": "",
                "onset_s": sample / self.sfreq,
                "wait_s": np.nan,
                "known_ms": np.nan,
            }
            table = pd.DataFrame(known, range(len(raw)))
        return "ok", {name: values[-1] for name, values in pipeline.finish(raw, table).items()}
