"""How a window becomes a model's input. One recipe serves training, evaluation and live use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.config.parse import build, plain
from rtlab.config.signal import Datamodule, Preprocess
from rtlab.errors import UserError
from rtlab.io.recordings.channels import Channel, Position, refuse_banks_as_sites
from rtlab.io.recordings.recording import Recording
from rtlab.preprocessing.cleaner import Cleaner
from rtlab.preprocessing.contract import Remember
from rtlab.preprocessing.detrend import detrend
from rtlab.representations.band_power import BandPower
from rtlab.representations.contract import SPECTRAL_RATE_HZ, Representation
from rtlab.representations.covariance import Covariance
from rtlab.representations.cuboid import Cuboid
from rtlab.representations.custom import Custom
from rtlab.representations.features import Features
from rtlab.representations.periodogram import Periodogram
from rtlab.representations.slow_potentials import (
    ExtendedCovariance,
    WaveformWithSlowPotentials,
)
from rtlab.representations.spectrogram import Spectrogram
from rtlab.representations.table import TableColumns
from rtlab.representations.waveform import Waveform
from rtlab.runtime.cache import cached_json
from rtlab.runtime.files import code_version, digest
from rtlab.trials.montage import Montage, make_montage
from rtlab.trials.windows import Window

# By the value of `datamodule=`.
REPRESENTATIONS: dict[str, type[Representation]] = {
    "periodogram": Periodogram,
    "cuboid": Cuboid,
    "features": Features,
    "covariance": Covariance,
    "waveform": Waveform,
    "spectrogram": Spectrogram,
    "bands": BandPower,
    "custom": Custom,
    "table": TableColumns,
}
# What replaces these under `datamodule.slow_potentials=true` or `window_end=true`.
_EXTENDED: dict[str, type[Representation]] = {
    "covariance": ExtendedCovariance,
    "waveform": WaveformWithSlowPotentials,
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
        window_s: The window's length, or "wait" for each trial's whole foreperiod.
        sfreq: The sampling rate of the slowest recording that the model was trained on, in Hz.
        preprocess: What is done to the signal first.
        datamodule: Which representation, and on which scale.
        levels: For each column of text in a table, its values. A table's columns stand in for the
            channels, and its window and rate are 0.
        trained_shape: The `shape` of training, which a user's own transform must keep.
    """

    channels: tuple[str, ...]
    positions: tuple[Position | None, ...]
    window_s: Window
    sfreq: float
    preprocess: Preprocess
    datamodule: Datamodule
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    trained_shape: tuple[int, ...] | None = None

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Recipe":
        """The recipe whose fields were stored as JSON."""
        positions = [tuple(position) if position else None for position in values["positions"]]
        shape = values.get("trained_shape")
        return cls(
            channels=tuple(values["channels"]),
            positions=tuple(positions),
            window_s=values["window_s"],
            sfreq=values["sfreq"],
            preprocess=build(Preprocess, values["preprocess"]),
            datamodule=build(Datamodule, values["datamodule"]),
            levels={name: tuple(texts) for name, texts in values.get("levels", {}).items()},
            trained_shape=None if shape is None else tuple(shape),
        )

    @cached_property
    def representation(self) -> Representation:
        """The representation that `datamodule` names, for these channels and this window."""
        is_extended = self.datamodule.slow_potentials or self.datamodule.window_end
        classes = _EXTENDED if is_extended else REPRESENTATIONS
        return classes[self.datamodule.name](
            channels=self.channels,
            positions=self.positions,
            window_s=self.window_s,
            sfreq=self.sfreq,
            settings=self.datamodule,
            levels=self.levels,
            trained_shape=self.trained_shape,
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one represented window, before `arrange`."""
        return self.representation.shape

    def with_trained_shape(self, cache_dir: Path) -> "Recipe":
        """The recipe with the shape that a user's transform returns, which is cached too."""
        representation = self.representation
        if not isinstance(representation, Custom):
            return self
        key = digest(representation.cache_key, plain(self), code_version("representations"))
        path = cache_dir / "representations" / f"{key}.json"
        return replace(self, trained_shape=tuple(cached_json(path, lambda: representation.shape)))

    def can_read(self, sfreq: float) -> bool:
        """Whether a recording at this rate, in Hz, holds the model's bands."""
        return sfreq >= self.representation.rate * _RATE_TOLERANCE

    def montage(self, channels: Sequence[Channel], sfreq: float, label: str) -> Montage:
        """How to read a recording's channels. Refuses one that lacks too many or is too slow."""
        if not self.can_read(sfreq):
            raise self._too_slow(sfreq, label)
        refuse_banks_as_sites(channels, self.channels, self.positions, label)
        return make_montage(channels, self.channels, self.positions, self.preprocess, label)

    def cleaner(self, recording: Recording, remember: Remember | None = None) -> Cleaner:
        """What cleans a recording's windows for this model. `Cleaner` explains `remember`."""
        montage = self.montage(recording.channels, recording.sfreq, recording.label)
        keeps_trend = self.representation.keeps_trend
        return Cleaner(recording, self.preprocess, montage, self.positions, keeps_trend, remember)

    def represent(self, window: np.ndarray, sfreq: float) -> np.ndarray:
        """The array of `shape` for a lone (channels, samples) window in µV, only detrended."""
        if not self.representation.keeps_trend:
            window = detrend(window)
        return self.representation.compute(window, sfreq)

    def arrange(self, x: np.ndarray) -> np.ndarray:
        """The trials in the shape that a model takes."""
        return self.representation.arrange(x)

    def by_channel(self, x: np.ndarray) -> np.ndarray:
        """The trials as (trials, channels, values). Of covariances, that is the diagonal."""
        return self.representation.by_channel(x)

    def only_channels(self, x: np.ndarray, names: Sequence[str]) -> tuple["Recipe", np.ndarray]:
        """The recipe and the trials as they would be with these channels alone."""
        rows = [self.channels.index(name) for name in names]
        positions = tuple(self.positions[row] for row in rows)
        x = self.representation.only_channels(x, rows)
        recipe = replace(self, channels=tuple(names), positions=positions)
        return replace(recipe, trained_shape=self.trained_shape and x.shape[1:]), x

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        """What the trials hold of delta, theta, alpha or beta, ready for `arrange`."""
        return self.representation.only_band(x, band)

    def _too_slow(self, sfreq: float, label: str) -> UserError:
        if sfreq < SPECTRAL_RATE_HZ:
            advice = "with datamodule=features"
        else:
            advice = "or with datamodule=periodogram"
        rate = self.representation.rate
        return UserError(
            f"{label} is sampled at {sfreq:g} Hz, too slowly for "
            f"datamodule={self.datamodule.name} here, which reads up to {rate / 2:g} Hz "
            f"and needs {rate:g} Hz. Train a model on recordings this slow, {advice}."
        )
