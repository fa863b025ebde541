"""How a window becomes a model's input. One recipe serves training, evaluation and live use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rtlab.config.parse import build
from rtlab.config.signal import Datamodule, Preprocess
from rtlab.errors import UserError
from rtlab.io.recordings.channels import Channel, Position, refuse_banks_as_sites
from rtlab.preprocessing.detrend import detrend
from rtlab.representations.contract import SPECTRAL_RATE_HZ, Representation
from rtlab.representations.covariance import COVARIANCE
from rtlab.representations.cuboid import CUBOID
from rtlab.representations.features import FEATURES
from rtlab.representations.periodogram import PERIODOGRAM
from rtlab.representations.slow_potentials import WITH_SLOW_POTENTIALS
from rtlab.representations.table import TABLE
from rtlab.representations.waveform import WAVEFORM
from rtlab.trials.montage import Montage, make_montage
from rtlab.trials.windows import Window

# By the value of `datamodule=`.
REPRESENTATIONS: dict[str, Representation] = {
    "periodogram": PERIODOGRAM,
    "cuboid": CUBOID,
    "features": FEATURES,
    "covariance": COVARIANCE,
    "waveform": WAVEFORM,
    "table": TABLE,
}

# A rate that was measured from time stamps may fall a little short of the nominal one.
_RATE_TOLERANCE = 0.999


@dataclass(frozen=True)
class Recipe:
    """All that decides a model's input. A model folder stores these fields.

    In the methods, `x` is represented trials: (trials, *shape).

    Attributes:
        channels: The names of the channels that the model reads, in order.
        positions: Where each of them lies, if that is known.
        window_s: The window's length, or "wait" for each trial's whole wait.
        sfreq: The sampling rate of the slowest recording that the model was trained on, in Hz.
        preprocess: What is done to the signal first.
        datamodule: Which representation, and on which scale.
        levels: For each column of text in a table, its values. A table's columns stand in for the
            channels, and its window and rate are 0.
    """

    channels: tuple[str, ...]
    positions: tuple[Position | None, ...]
    window_s: Window
    sfreq: float
    preprocess: Preprocess
    datamodule: Datamodule
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Recipe":
        """The recipe whose fields were stored as JSON."""
        positions = [tuple(position) if position else None for position in values["positions"]]
        return cls(
            channels=tuple(values["channels"]),
            positions=tuple(positions),
            window_s=values["window_s"],
            sfreq=values["sfreq"],
            preprocess=build(Preprocess, values["preprocess"]),
            datamodule=build(Datamodule, values["datamodule"]),
            levels={name: tuple(texts) for name, texts in values.get("levels", {}).items()},
        )

    @property
    def is_table(self) -> bool:
        """Whether the model reads the columns of `data.features`, and no signal."""
        return self.datamodule.name == "table"

    @property
    def data_settings(self) -> dict[str, Any]:
        """The `data.` settings with which other data are read as those of training were."""
        if self.is_table:
            return {"features": list(self.channels)}
        return {"window_s": self.window_s}

    @property
    def representation(self) -> Representation:
        """The line of REPRESENTATIONS that `datamodule` names, or its form with slow potentials."""
        if self.datamodule.slow_potentials:
            return WITH_SLOW_POTENTIALS[self.datamodule.name]
        return REPRESENTATIONS[self.datamodule.name]

    @property
    def kind(self) -> str:
        """What is computed and cached. A cuboid is a rearranged periodogram."""
        return self.representation.kind

    @property
    def rate(self) -> float:
        """The lowest sampling rate that holds the model's bands, in Hz.

        Features and waveforms are resampled to it.
        """
        return self.representation.rate(self.sfreq)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one represented window, before `arrange`."""
        return self.representation.shape(self)

    @property
    def log_scale(self) -> bool:
        """Whether powers are given as their log10, or as they are, as in the papers."""
        return self.datamodule.scale == "log"

    def can_read(self, sfreq: float) -> bool:
        """Whether a recording at this rate, in Hz, holds the model's bands."""
        return sfreq >= self.rate * _RATE_TOLERANCE

    def montage(self, channels: Sequence[Channel], sfreq: float, label: str) -> Montage:
        """How to read a recording's channels. Refuses one that lacks a channel or is too slow."""
        if not self.can_read(sfreq):
            raise self._too_slow(sfreq, label)
        refuse_banks_as_sites(channels, self.channels, self.positions, label)
        reference = self.preprocess.reference or ()
        return make_montage(channels, self.channels, reference, label)

    def represent(self, window: np.ndarray, sfreq: float) -> np.ndarray:
        """One (channels, samples) window in µV, which is overwritten, as an array of `shape`."""
        if self.preprocess.name == "causal" and not self.representation.reads_trend:
            window = detrend(window)
        return self.representation.compute(window, sfreq, self)

    def arrange(self, x: np.ndarray) -> np.ndarray:
        """The trials in the shape that a model takes."""
        return self.representation.arrange(x, self)

    def by_channel(self, x: np.ndarray) -> np.ndarray:
        """The trials as (trials, channels, values). Of covariances, that is the diagonal."""
        return self.representation.by_channel(x)

    def only_channels(self, x: np.ndarray, names: Sequence[str]) -> tuple["Recipe", np.ndarray]:
        """The recipe and the trials as they would be with these channels alone."""
        rows = [self.channels.index(name) for name in names]
        positions = tuple(self.positions[row] for row in rows)
        recipe = replace(self, channels=tuple(names), positions=positions)
        return recipe, self.representation.only_channels(x, rows)

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        """What the trials hold of delta, theta, alpha or beta, ready for `arrange`."""
        return self.representation.only_band(x, band, self)

    def _too_slow(self, sfreq: float, label: str) -> UserError:
        if sfreq < SPECTRAL_RATE_HZ:
            advice = "with datamodule=features"
        else:
            advice = "or with datamodule=periodogram"
        return UserError(
            f"{label} is sampled at {sfreq:g} Hz, too slowly for "
            f"datamodule={self.datamodule.name} here, which reads up to {self.rate / 2:g} Hz "
            f"and needs {self.rate:g} Hz. Train a model on recordings this slow, {advice}."
        )
