"""`datamodule=bands`: band powers, the alpha frequency, and the aperiodic slope and offset.

All come from Welch's estimate of the window's spectrum. A band's edges may be relative to the
individual alpha frequency (IAF), which is estimated from the recording's windows so far.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.signal import ALPHA_PEAK_RANGE_HZ, Band, parse_bands
from rtlab.errors import UserError, listing
from rtlab.representations.contract import SPECTRAL_RATE_HZ, Compute, Representation
from rtlab.representations.periodogram import DENSITY_FLOOR
from rtlab.representations.spectrogram import frame_count, short_time_density

_SEGMENT_S = 1.0  # of Welch's method; a shorter window is one segment
_STEP_HZ = 0.25
# The aperiodic line is fitted here, without the frequencies of ALPHA_PEAK_RANGE_HZ.
_APERIODIC_RANGE_HZ = (3, 35)
_PEAK_HALF_WIDTH_HZ = 1  # a peak is the highest point within this distance
_USUAL_ALPHA_HZ = 10.0
_MEASURES = ("aperiodic_slope", "aperiodic_offset", "alpha_frequency_hz")
_IAF = "iaf_hz"


def welch_density(window: np.ndarray, sfreq: float, frequencies_hz: np.ndarray) -> np.ndarray:
    """(channels, frequencies) in µV²/Hz: the mean over Hann segments of 1 s with 50% overlap."""
    window_s = window.shape[1] / sfreq
    segment_s = min(_SEGMENT_S, window_s)
    n_segments = frame_count(window_s + 0.5 / sfreq, segment_s)
    density = short_time_density(window, sfreq, segment_s, n_segments, frequencies_hz)
    return density.mean(axis=1) + DENSITY_FLOOR


def aperiodic_line(log_density: np.ndarray, frequencies_hz: np.ndarray) -> np.ndarray:
    """The slope and the offset of log10 density = offset + slope × log10 frequency.

    It is a least-squares fit from 3 to 35 Hz that leaves out 7 to 14 Hz. `log_density` is
    (frequencies,) or (channels, frequencies), and the result (2,) or (2, channels).
    """
    is_fitted = _within(frequencies_hz, _APERIODIC_RANGE_HZ)
    is_fitted &= ~_within(frequencies_hz, ALPHA_PEAK_RANGE_HZ)
    return np.polyfit(np.log10(frequencies_hz[is_fitted]), log_density[..., is_fitted].T, 1)


def alpha_peak_hz(log_density: np.ndarray, frequencies_hz: np.ndarray) -> float:
    """The highest peak from 7 to 14 Hz of a (frequencies,) spectrum, above its aperiodic line.

    A maximum at the edge of that range is no peak. Without any, it is 10 Hz.
    """
    from scipy import signal  # slow to import, and few runs need it

    periodic = log_density - np.polyval(
        aperiodic_line(log_density, frequencies_hz), np.log10(frequencies_hz)
    )
    is_alpha = _within(frequencies_hz, ALPHA_PEAK_RANGE_HZ)
    (peaks,) = signal.argrelmax(periodic[is_alpha], order=round(_PEAK_HALF_WIDTH_HZ / _STEP_HZ))
    if not len(peaks):
        return _USUAL_ALPHA_HZ
    return float(frequencies_hz[is_alpha][peaks[periodic[is_alpha][peaks].argmax()]])


def _within(frequencies_hz: np.ndarray, range_hz: tuple[float, float]) -> np.ndarray:
    return (frequencies_hz >= range_hz[0]) & (frequencies_hz <= range_hz[1])


class BandPower(Representation):
    """(channels, values), in the order of `value_names`.

    A band's value is log10 of its mean density in µV²/Hz, from its lower edge up to but not
    including its upper one. `alpha_frequency_hz` is the centre of gravity from 7 to 14 Hz.
    """

    holds_only_power = True

    @cached_property
    def bands(self) -> dict[str, Band]:
        """By their names."""
        return parse_bands(self.settings.bands)

    @cached_property
    def frequencies_hz(self) -> np.ndarray:
        """Those at which the spectrum is evaluated."""
        edges_hz = [band.edges_hz(ALPHA_PEAK_RANGE_HZ[1])[1] for band in self.bands.values()]
        highest_hz = max(_APERIODIC_RANGE_HZ[1], *edges_hz)
        return np.arange(1, int(highest_hz / _STEP_HZ) + 1) * _STEP_HZ

    @property
    def uses_iaf(self) -> bool:
        """Whether any band is relative to the individual alpha frequency."""
        return any(band.is_individual for band in self.bands.values())

    @property
    def rate(self) -> float:
        return max(SPECTRAL_RATE_HZ, 2 * float(self.frequencies_hz[-1]))

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.channels), len(self.value_names)

    @property
    def value_names(self) -> list[str]:
        return [*self.bands, *_MEASURES, *([_IAF] if self.uses_iaf else [])]

    @property
    def description(self) -> str:
        bands = ", ".join(f"{name} {band}" for name, band in self.bands.items())
        words = (
            f"each channel's log power in frequency bands ({bands}), its alpha centre of gravity, "
            "and the slope and offset of a line fitted to its log-log spectrum from 3 to 35 Hz "
            "without 7 to 14 Hz, all by Welch's method"
        )
        if self.uses_iaf:
            words += (
                "; the individual alpha frequency (IAF) was the peak above that line in the mean "
                "log spectrum of the recording's windows up to the trial"
            )
        return words

    @property
    def cache_key(self) -> list[Any]:
        posterior_rows = self._posterior_rows if self.uses_iaf else None
        return ["bands", [str(band) for band in self.bands.values()], posterior_rows]

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        return self.start_recording()(window_uv, sfreq)

    def start_recording(self) -> Compute:
        # The peak of a sum of log spectra is that of their mean.
        log_spectra_sum = np.zeros(len(self.frequencies_hz))

        def compute(window_uv: np.ndarray, sfreq: float) -> np.ndarray:
            density = welch_density(window_uv, sfreq, self.frequencies_hz)
            iaf_hz = np.nan
            if self.uses_iaf:
                log_spectra_sum[:] += np.log10(density[self._posterior_rows]).mean(axis=0)
                iaf_hz = alpha_peak_hz(log_spectra_sum, self.frequencies_hz)
            return self._values(density, iaf_hz)

        return compute

    def named_values(self, x: np.ndarray) -> pd.DataFrame:
        """The IAF, which all channels share, stands once."""
        values = super().named_values(x)
        if not self.uses_iaf:
            return values
        repeats = [f"{channel}_{_IAF}" for channel in self.channels]
        return values.drop(columns=repeats).assign(**{_IAF: x[:, 0, -1]})

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        if band not in self.bands:
            raise UserError(
                f"This analysis needs a band named {band}, and datamodule.bands has "
                f"{listing(self.bands)}. Use datamodule=periodogram."
            )
        return x[..., [list(self.bands).index(band)]]

    @cached_property
    def _posterior_rows(self) -> list[int]:
        """The channels behind the vertex, where alpha is strongest; all if none is known to be."""
        rows = [row for row, place in enumerate(self.positions) if place and place[1] < 0]
        return rows or list(range(len(self.channels)))

    def _values(self, density: np.ndarray, iaf_hz: float) -> np.ndarray:
        frequencies_hz = self.frequencies_hz
        columns = []
        for band in self.bands.values():
            low_hz, high_hz = band.edges_hz(iaf_hz)
            is_in_band = (frequencies_hz >= low_hz) & (frequencies_hz < high_hz)
            columns.append(np.log10(density[:, is_in_band].mean(axis=1)))
        columns.extend(aperiodic_line(np.log10(density), frequencies_hz))

        is_alpha = _within(frequencies_hz, ALPHA_PEAK_RANGE_HZ)
        alpha = density[:, is_alpha]
        columns.append(alpha @ frequencies_hz[is_alpha] / alpha.sum(axis=1))
        if self.uses_iaf:
            columns.append(np.full(len(density), iaf_hz))
        return np.column_stack(columns)
