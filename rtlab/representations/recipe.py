"""How a window becomes a model's input. The same recipe serves training, evaluation and live use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft

from rtlab.config.parse import build
from rtlab.config.schema import BANDS_HZ, Datamodule, Preprocess
from rtlab.errors import UserError
from rtlab.recordings.channels import Channel, Position
from rtlab.representations.cuboid import cuboid
from rtlab.representations.features import FEATURE_NAMES, features
from rtlab.representations.spectra import (
    FREQUENCIES_HZ,
    SPECTRAL_BANDS,
    band_covariances,
    log_periodogram,
    periodogram,
    resample,
)
from rtlab.trials.trials import Window
from rtlab.trials.windows import Montage, detrend, make_montage

_SPECTRAL_RATE_HZ = 72.0  # the lowest that holds the bin of 35 Hz


@dataclass(frozen=True)
class Recipe:
    channels: tuple[str, ...]
    positions: tuple[Position | None, ...]
    window_s: Window
    sfreq: float  # of the slowest recording that the model was trained on
    preprocess: Preprocess
    datamodule: Datamodule

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Recipe":
        return cls(
            tuple(values["channels"]),
            tuple(position and tuple(position) for position in values["positions"]),
            values["window_s"],
            values["sfreq"],
            build(Preprocess, values["preprocess"]),
            build(Datamodule, values["datamodule"]),
        )

    @property
    def kind(self) -> str:
        """What is computed and cached. A cuboid is a rearranged periodogram."""
        return "periodogram" if self.datamodule.name == "cuboid" else self.datamodule.name

    @property
    def rate(self) -> float:
        """The lowest sampling rate that holds the model's bands. Features and waveforms are resampled to it."""
        rates = {
            "features": max(40.0, min(320.0, self.sfreq // 10 * 10)),
            "waveform": min(128.0, self.sfreq),
        }
        return rates.get(self.kind, _SPECTRAL_RATE_HZ)

    @property
    def shape(self) -> tuple[int, ...]:
        count = len(self.channels)
        if self.kind == "waveform":
            return count, round(float(self.window_s) * self.rate)
        return {"features": (count, len(FEATURE_NAMES)), "covariance": (4, count, count)}.get(
            self.kind, (count, 72)
        )

    def montage(self, channels: Sequence[Channel], sfreq: float, label: str) -> Montage:
        """How to read a recording's channels. Refuses a recording that lacks a channel or is too slow."""
        if sfreq < self.rate * 0.999:
            raise UserError(
                f"{label} is sampled at {sfreq:g} Hz, too slowly for datamodule={self.datamodule.name} here, which "
                f"reads up to {self.rate / 2:g} Hz and needs {self.rate:g} Hz. Train a model on recordings this slow"
                + (
                    ", with datamodule=features."
                    if sfreq < _SPECTRAL_RATE_HZ
                    else ", or with datamodule=periodogram."
                )
            )
        return make_montage(channels, self.channels, self.preprocess.reference or (), label)

    def represent(self, window: np.ndarray, sfreq: float) -> np.ndarray:
        """One (channels, samples) window in µV, which is overwritten, to an array of `shape`."""
        window = detrend(window) if self.preprocess.name == "causal" else window
        log = self.datamodule.scale == "log"
        if self.kind == "periodogram":
            return (
                log_periodogram(window, sfreq)
                if log
                else periodogram(window, sfreq) * (self.sfreq / sfreq) ** 2
            )
        if self.kind == "covariance":
            return band_covariances(window, sfreq)
        seconds = window.shape[1] / sfreq if self.window_s == "wait" else self.window_s
        window = resample(window, sfreq, self.rate, round(seconds * self.rate))
        return features(window, self.rate, log) if self.kind == "features" else window

    def arrange(self, x: np.ndarray) -> np.ndarray:
        """Represented trials in the shape that a model takes."""
        if self.datamodule.name == "cuboid":
            return cuboid(x, self.channels, self.positions)
        return x.reshape(len(x), -1) if self.kind == "features" else x

    def only_channels(self, x: np.ndarray, names: Sequence[str]) -> tuple["Recipe", np.ndarray]:
        rows = [self.channels.index(name) for name in names]
        narrow = replace(
            self, channels=tuple(names), positions=tuple(self.positions[row] for row in rows)
        )
        return narrow, x[:, :, rows][..., rows] if self.kind == "covariance" else x[:, rows]

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        low, high = BANDS_HZ[band]
        if self.kind == "covariance":
            return x[:, [SPECTRAL_BANDS.index(band)]]
        if self.kind == "features":
            # A share alone would also follow the other bands, so it is turned back into the band's power.
            share, power = (x[..., [FEATURE_NAMES.index(part + name) for part in ("", "last_")]]
                            for name in (f"{band}_share", "power"))  # fmt: skip
            return share + power if self.datamodule.scale == "log" else share * power
        if self.kind == "waveform":
            hz = fft.rfftfreq(x.shape[-1], 1 / self.rate)
            return fft.irfft(fft.rfft(x) * ((hz >= low) & (hz < high)), x.shape[-1])
        return x[..., (low <= FREQUENCIES_HZ) & (high + (band == "beta") > FREQUENCIES_HZ)]
