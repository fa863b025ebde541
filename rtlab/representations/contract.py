"""What a representation must say about itself.

Each representation is a module that ends in one `Representation`, and a line in the table
`recipe.REPRESENTATIONS`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rtlab.representations.scaling import CentreAndScale, mean_and_sd

if TYPE_CHECKING:
    from rtlab.representations.recipe import Recipe

# The bands that every representation holds.
SPECTRAL_BANDS = ("delta", "theta", "alpha", "beta")

# The lowest sampling rate that holds the periodogram's bin of 35 Hz, where beta ends.
SPECTRAL_RATE_HZ = 72.0


def _spectral_rate(training_sfreq: float) -> float:
    return SPECTRAL_RATE_HZ


def _as_computed(x: np.ndarray, recipe: "Recipe") -> np.ndarray:
    return x


def _take_channels(x: np.ndarray, rows: list[int]) -> np.ndarray:
    return x[:, rows]


def _already_by_channel(x: np.ndarray) -> np.ndarray:
    return x


@dataclass(frozen=True)
class Representation:
    """The functions behind a `Recipe`'s methods.

    Below, `x` is (trials, *shape). The defaults suit a shape of (channels, values).

    Attributes:
        kind: What is computed and cached. Representations that only arrange the same values
            in different ways share a kind.
        shape: `shape(recipe)` is the shape of one represented window.
        compute: `compute(window, sfreq, recipe)` represents a (channels, samples) window in µV.
        only_band: `only_band(x, band, recipe)` is what `x` holds of one of SPECTRAL_BANDS.
        reads_trend: Whether `compute` gets the window with its offset and trend, to remove itself.
        rate: `rate(training_sfreq)` is the lowest sampling rate that can be read, in Hz.
        arrange: `arrange(x, recipe)` is `x` in the shape that a model takes.
        only_channels: `only_channels(x, rows)` is `x` for the channels with these indices.
        by_channel: `by_channel(x)` is `x` as (trials, channels, values).
        centre_and_scale: Takes the arranged training trials, and gives what to subtract from a
            trial and what to divide it by.
        clip_outliers: Whether a scaled value may be clipped.
        frequency_axis: Which axis of one arranged trial holds a spectrum's frequencies, if any.
    """

    kind: str
    shape: Callable[["Recipe"], tuple[int, ...]]
    compute: Callable[[np.ndarray, float, "Recipe"], np.ndarray]
    only_band: Callable[[np.ndarray, str, "Recipe"], np.ndarray]
    reads_trend: bool = False
    rate: Callable[[float], float] = _spectral_rate
    arrange: Callable[[np.ndarray, "Recipe"], np.ndarray] = _as_computed
    only_channels: Callable[[np.ndarray, list[int]], np.ndarray] = _take_channels
    by_channel: Callable[[np.ndarray], np.ndarray] = _already_by_channel
    centre_and_scale: Callable[[np.ndarray], CentreAndScale] = mean_and_sd
    clip_outliers: bool = True
    frequency_axis: int | None = None
