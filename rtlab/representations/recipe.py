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
from rtlab.representations.contract import SPECTRAL_RATE_HZ, Compute, Representation
from rtlab.representations.covariance import Covariance
from rtlab.representations.cuboid import Cuboid
from rtlab.representations.custom import Custom
from rtlab.representations.features import Features
from rtlab.representations.periodogram import Periodogram
from rtlab.representations.regions import Regions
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
        regions: The groups of channels that `datamodule.regions` averages, on a dense cap.
    """

    channels: tuple[str, ...]
    positions: tuple[Position | None, ...]
    window_s: Window
    sfreq: float
    preprocess: Preprocess
    datamodule: Datamodule
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    trained_shape: tuple[int, ...] | None = None
    regions: Regions | None = None

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Recipe":
        """The recipe whose fields were stored as JSON."""
        positions = [tuple(position) if position else None for position in values["positions"]]
        shape = values.get("trained_shape")
        regions = values.get("regions")
        return cls(
            channels=tuple(values["channels"]),
            positions=tuple(positions),
            window_s=values["window_s"],
            sfreq=values["sfreq"],
            preprocess=build(Preprocess, values["preprocess"]),
            datamodule=build(Datamodule, values["datamodule"]),
            levels={name: tuple(texts) for name, texts in values.get("levels", {}).items()},
            trained_shape=None if shape is None else tuple(shape),
            regions=regions and Regions(tuple(map(tuple, regions["members"]))),
        )

    @cached_property
    def representation(self) -> Representation:
        """The representation that `datamodule` names, for these channels or their regions."""
        channels, positions = self.channels, self.positions
        if regions := self._used_regions:
            channels = regions.names(channels)
            positions = tuple(positions[centre] for centre, *_ in regions.members)
        is_extended = self.datamodule.slow_potentials or self.datamodule.window_end
        classes = _EXTENDED if is_extended else REPRESENTATIONS
        return classes[self.datamodule.name](
            channels=channels,
            positions=positions,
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

    @property
    def _used_regions(self) -> Regions | None:
        """None too once another representation has been put in the place of the model's."""
        return self.regions if self.datamodule.regions else None

    def with_regions(self) -> "Recipe":
        """The recipe with the regions that `datamodule.regions` asks for."""
        count = self.datamodule.regions
        return replace(self, regions=Regions.of(self.positions, count) if count else None)

    def notes(self) -> list[str]:
        """What the user should know about this representation of these channels."""
        notes = self.representation.notes()
        count = self.datamodule.regions
        if self._used_regions:
            notes.append(
                f"The {len(self.channels)} channels are averaged into "
                f"{len(self.representation.channels)} regions of neighbours. "
                "datamodule.regions=null keeps each channel, in more time and memory."
            )
        elif count and len(self.channels) > count and not any(self.positions):
            notes.append(
                f"The {len(self.channels)} channels have no positions, so they are not averaged "
                "into regions, and take more time and memory. Give them an electrodes.tsv."
            )
        return notes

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
        return self.start_recording(alone=True)(window, sfreq)

    def start_recording(self, alone: bool = False) -> Compute:
        """What represents the cleaned windows of one recording, in turn or each `alone`."""
        representation = self.representation
        compute = representation.compute if alone else representation.start_recording()
        regions = self._used_regions
        if regions is None:
            return compute
        return lambda window_uv, sfreq: compute(regions.means(window_uv), sfreq)

    def for_each_channel(self, values: np.ndarray) -> np.ndarray:
        """(trials, channels), from values that may be a region's: its channels share them."""
        regions = self._used_regions
        return values[:, regions.of_channel] if regions else values

    def arrange(self, x: np.ndarray) -> np.ndarray:
        """The trials in the shape that a model takes."""
        return self.representation.arrange(x)

    def by_channel(self, x: np.ndarray) -> np.ndarray:
        """The trials as (trials, channels, values). Of covariances, that is the diagonal."""
        return self.representation.by_channel(x)

    def only_channels(self, x: np.ndarray, names: Sequence[str]) -> tuple["Recipe", np.ndarray]:
        """The recipe and the trials as they would be with these channels alone."""
        if self._used_regions:
            assert tuple(names) == self.channels, "regions cannot be divided into their channels"
            return self, x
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
