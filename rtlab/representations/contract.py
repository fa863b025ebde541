"""The base class of all representations.

A representation turns one window into an array, and knows what the axes of that array mean. Each
is a subclass in its own module, and a line in `recipe.REPRESENTATIONS`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from rtlab.config.signal import Datamodule
from rtlab.errors import UserError
from rtlab.io.recordings.channels import Position
from rtlab.representations.stored import StoredWindows
from rtlab.trials.windows import Window

# The bands that `analysis=bands` and the report compare.
SPECTRAL_BANDS = ("delta", "theta", "alpha", "beta")

# The lowest sampling rate that holds the periodogram's bin of 35 Hz, where beta ends.
SPECTRAL_RATE_HZ = 72.0

# What to subtract from a trial, and what to divide it by. Both broadcast against one trial.
CentreAndScale = tuple[np.ndarray, np.ndarray]

# From a (channels, samples) window in µV and its sampling rate to an array.
Compute = Callable[[np.ndarray, float], np.ndarray]

# Work on this many trials at a time keeps the temporary arrays small.
_CHUNK_TRIALS = 1024


@dataclass(frozen=True)
class Representation(ABC):
    """How the windows of one model become arrays.

    A subclass gives `shape`, `compute` and `description`. The other defaults suit a shape of
    (channels, values). In the methods, `x` is represented trials: (trials, *shape).

    Attributes:
        channels: The names of the window's rows.
        positions: Where each channel lies, if that is known.
        window_s: The window's length, or "wait" for each trial's whole foreperiod.
        sfreq: The sampling rate of the slowest recording in training, in Hz.
        settings: The `datamodule.` settings.
        levels: The values of each input that is categorical.
        trained_shape: The shape found in training, where the settings alone do not decide it.
        reads_signal: Whether it is computed from samples. If not, the source gives the values.
        input_noun: What a sentence calls one of `channels`.
        keeps_trend: Whether `compute` gets the window with its offset and linear trend.
        holds_only_power: Whether it holds nothing of the phase that a rhythm has at the stimulus.
        clip_outliers: Whether a scaled value may be clipped.
        frequency_axis: Which axis of one arranged trial holds a spectrum's frequencies, if any.
    """

    channels: tuple[str, ...]
    positions: tuple[Position | None, ...]
    window_s: Window
    sfreq: float
    settings: Datamodule
    levels: Mapping[str, Sequence[str]]
    trained_shape: tuple[int, ...] | None

    reads_signal: ClassVar[bool] = True
    input_noun: ClassVar[str] = "channel"
    keeps_trend: ClassVar[bool] = False
    holds_only_power: ClassVar[bool] = False
    clip_outliers: ClassVar[bool] = True
    frequency_axis: ClassVar[int | None] = None

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape of one represented window."""

    @abstractmethod
    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        """An array of `shape`, from a (channels, samples) window in µV, which it may overwrite."""

    @property
    @abstractmethod
    def description(self) -> str:
        """What a methods section calls the model's input."""

    @property
    def cache_key(self) -> list[Any]:
        """What decides the values of `compute`, besides the windows and rtlab's own code."""
        settings = self.settings
        return [settings.name, settings.scale, settings.slow_potentials, settings.window_end]

    @property
    def rate(self) -> float:
        """The lowest sampling rate that can be read, in Hz."""
        return SPECTRAL_RATE_HZ

    @property
    def log_scale(self) -> bool:
        """Whether powers are given as their log10, or as they are, as in the papers."""
        return self.settings.scale == "log"

    @property
    def value_names(self) -> list[str]:
        """What each of a channel's values in `by_channel` is. By default they are numbered."""
        return [str(number) for number in range(math.prod(self.shape[1:]))]

    @property
    def data_settings(self) -> dict[str, Any]:
        """The `data.` settings with which other data are read as those of training were."""
        return {"window_s": self.window_s}

    @property
    def feature_columns(self) -> tuple[str, ...]:
        """The columns of a table that it reads."""
        return ()

    def check_units(self, x: StoredWindows, centre: np.ndarray, scale: np.ndarray) -> None:
        """Refuse trials that the training's standardisation shows to be in another unit.

        By default it refuses none: the unit of a signal is checked by its amplitude.
        """
        return

    def start_recording(self) -> Compute:
        """`compute` for the successive windows of one recording. It may learn from earlier ones."""
        return self.compute

    def named_values(self, x: np.ndarray) -> pd.DataFrame:
        """The trials as a table, with columns such as "Cz_alpha"."""
        names = [f"{channel}_{name}" for channel in self.channels for name in self.value_names]
        return pd.DataFrame(self.by_channel(x).reshape(len(x), -1), columns=names)

    def notes(self) -> list[str]:
        """What the user should know about this representation of these channels."""
        return []

    def arrange(self, x: np.ndarray) -> np.ndarray:
        """The trials in the shape that a model takes."""
        return x

    def by_channel(self, x: np.ndarray) -> np.ndarray:
        """The trials as (trials, channels, values)."""
        return x.reshape(len(x), len(self.channels), -1)

    def only_channels(self, x: np.ndarray, rows: list[int]) -> np.ndarray:
        """The trials as they would be with the channels of these indices alone."""
        return x[:, rows]

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        """What the trials hold of one of SPECTRAL_BANDS, ready for `arrange`."""
        raise UserError(
            f"datamodule={self.settings.name} cannot be divided into frequency bands. "
            "Use datamodule=periodogram or covariance."
        )

    def ramps_uv(self, x: np.ndarray) -> np.ndarray:
        """(trials, channels): each window's linear trend in µV RMS. Detrending leaves none."""
        return np.zeros((len(x), len(self.channels)))

    def centre_and_scale(self, x: np.ndarray) -> CentreAndScale:
        """The standardisation of arranged training trials: by default each value's mean and SD."""
        return mean_and_sd(x)


def mean_and_sd(x: np.ndarray) -> CentreAndScale:
    """The mean and SD of each value of (trials, ...) over the trials. NaNs are left out."""
    count = np.zeros(x.shape[1:], int)
    total = np.zeros(x.shape[1:])
    for chunk in chunks(x):
        count += np.isfinite(chunk).sum(axis=0)
        total += np.nansum(chunk, axis=0, dtype=float)
    count = count.clip(min=1)
    mean = total / count

    squared_deviations = np.zeros(x.shape[1:])
    for chunk in chunks(x):
        squared_deviations += np.nansum((chunk - mean) ** 2, axis=0)
    return mean, np.sqrt(squared_deviations / count)


def chunks(x: np.ndarray) -> Iterator[np.ndarray]:
    """Views of consecutive parts of `x`, along its first axis."""
    for start in range(0, len(x), _CHUNK_TRIALS):
        yield x[start : start + _CHUNK_TRIALS]
