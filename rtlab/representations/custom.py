"""`datamodule=custom`: a user's own transform, from `(window, sfreq)` to an array."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.signal import Datamodule
from rtlab.config.targets import TARGET, code_versions, instantiate, make_function, target_of
from rtlab.errors import UserError, one_line
from rtlab.io.recordings.clock import sample_at
from rtlab.io.recordings.units import UV_PER_V
from rtlab.representations.contract import Representation
from rtlab.representations.waveform import resample

_SETTING = "datamodule.transform"
_TEST_WINDOW_SD_UV = 10
_TEST_FOREPERIOD_S = 2.0
_ROUNDING_SHARE = 1e-4
_REAL_KINDS = "biuf"  # NumPy's codes for booleans, integers and floats
_LARGEST_FLOAT32 = np.finfo(np.float32).max


class Custom(Representation):
    """Whatever the transform returns, which must have one shape for all windows.

    The transform gets (channels, samples) in volts, with the window's offset and trend, and always
    at the sampling rate of training. An infinite or NaN value counts as missing.
    """

    keeps_trend = True

    @cached_property
    def transform(self) -> Callable[[np.ndarray, float], Any]:
        """The user's object. Its constructor gets `channels` and `sfreq` if it names them."""
        settings = self.settings.transform
        if not isinstance(target_of(settings, _SETTING), type):
            return make_function(settings, _SETTING)
        offered = {"channels": list(self.channels), "sfreq": self.sfreq}
        return instantiate(settings, _SETTING, offered=offered)

    @property
    def rate(self) -> float:
        return self.sfreq

    @property
    def shape(self) -> tuple[int, ...]:
        return self.trained_shape or self._shape_for_noise

    @cached_property
    def _shape_for_noise(self) -> tuple[int, ...]:
        first, _, again = (self._call(self._noise_uv(seed)) for seed in (0, 1, 0))
        if np.isnan(first).all():
            raise UserError(f"{self._label} returns no finite number for a window of noise.")
        size = np.nanmax(np.abs(first))
        if first.shape != again.shape or np.nanmax(np.abs(first - again)) > _ROUNDING_SHARE * size:
            raise UserError(
                f"{self._label} returns different arrays for the same window. Its result is "
                "cached, so it must not be random or remember other windows. "
                "For random changes in training, use datamodule.augment."
            )
        return first.shape

    @property
    def description(self) -> str:
        shape = " × ".join(map(str, self.shape))
        return f"the output of {self._target} ({shape} values) [describe what it computes]"

    @property
    def cache_key(self) -> list[Any]:
        return ["custom", self.settings.transform, self._code_versions]

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        if sfreq != self.sfreq:
            window_s = window_uv.shape[1] / sfreq if self.window_s == "wait" else self.window_s
            window_uv = resample(window_uv, sfreq, self.sfreq, int(sample_at(window_s, self.sfreq)))
        values = self._call(window_uv)
        if values.shape != self.shape:
            raise UserError(
                f"{self._label} returned the shape {values.shape} for a window of "
                f"{window_uv.shape}, and {self.shape} for another. A model needs one shape: make "
                "it independent of the window's values and length. If the code has changed since "
                "training, restore it or train again."
            )
        return values

    def named_values(self, x: np.ndarray) -> pd.DataFrame:
        """Columns such as "feature_2_0", by their index in the transform's array."""
        names = ["_".join(["feature", *map(str, index)]) for index in np.ndindex(self.shape)]
        return pd.DataFrame(x.reshape(len(x), -1), columns=names)

    def by_channel(self, x: np.ndarray) -> np.ndarray:
        self._check_has_a_row_a_channel()
        return super().by_channel(x)

    def only_channels(self, x: np.ndarray, rows: list[int]) -> np.ndarray:
        if rows != list(range(len(self.channels))):
            self._check_has_a_row_a_channel()
            return x[:, rows]
        return x

    @cached_property
    def _code_versions(self) -> list[str]:
        return code_versions(self.settings.transform)

    @property
    def _target(self) -> str:
        return str((self.settings.transform or {}).get(TARGET))

    @property
    def _label(self) -> str:
        return f"{_SETTING} ({self._target})"

    def _check_has_a_row_a_channel(self) -> None:
        """A change of the first channel must change no row of the result but the first."""
        window_uv = self._noise_uv(0)
        before = self._call(window_uv)
        window_uv[0] = self._noise_uv(1)[0]
        is_local = np.array_equal(before[1:], self._call(window_uv)[1:], equal_nan=True)
        if self.shape[0] != len(self.channels) or not is_local:
            raise UserError(
                f"Channels can be compared only if {self._label} returns a row for each channel, "
                "computed from that channel alone. Use datamodule=periodogram."
            )

    def _noise_uv(self, seed: int) -> np.ndarray:
        window_s = _TEST_FOREPERIOD_S if self.window_s == "wait" else self.window_s
        shape = len(self.channels), int(sample_at(window_s, self.sfreq))
        return np.random.default_rng(seed).normal(0, _TEST_WINDOW_SD_UV, shape)

    def _call(self, window_uv: np.ndarray) -> np.ndarray:
        transform = self.transform
        try:
            returned = transform(window_uv.astype(float) / UV_PER_V, self.sfreq)
            values = np.atleast_1d(np.asarray(returned))
        except Exception as error:
            raise UserError(
                f"{self._label} failed on a window of {window_uv.shape[0]} channels and "
                f"{window_uv.shape[1]} samples: {type(error).__name__}: {one_line(error)}\n"
                "It is called as transform(window, sfreq), and must return one array."
            ) from error
        if values.dtype.kind not in _REAL_KINDS or values.size == 0:
            raise UserError(
                f"{self._label} must return an array of real numbers, but returned a "
                f"{type(returned).__name__} of shape {values.shape} and type {values.dtype}."
            )
        return np.where(np.abs(values) < _LARGEST_FLOAT32, values, np.nan)


def samples(window: np.ndarray, sfreq: float) -> np.ndarray:
    """The transform that changes nothing."""
    return window


SAMPLES = Datamodule("custom", transform={TARGET: f"{__name__}.samples"})
