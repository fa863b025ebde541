"""The `preprocess.` and `datamodule.` settings: how a window becomes the input of a model."""

from dataclasses import dataclass
from typing import Literal

BANDS_HZ = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "beta": (12, 35),
    "gamma": (35, 150),
}


@dataclass(frozen=True)
class Preprocess:
    """How a window is cleaned. Only "causal" uses nothing from after the stimulus."""

    name: Literal["causal", "paper"] = "causal"
    reference: tuple[str, ...] | None = None  # "average", or channels whose mean is subtracted


@dataclass(frozen=True)
class Datamodule:
    """How a window is represented to the model."""

    name: Literal["features", "periodogram", "cuboid", "covariance", "waveform", "table"] = (
        "periodogram"
    )
    scale: Literal["log", "paper"] = "log"  # "paper": power without a logarithm
    non_eeg: bool = False  # add wait group, subject number and trial number to the features
    slow_potentials: bool = False  # keep the window's slow course, in covariances or a waveform
