"""`preprocess.repair_channels=true`: find bad channels, and interpolate them from the others.

The criteria follow those of the PREP pipeline (Bigdely-Shamlo et al., 2015): a channel is bad if it
is flat, far larger than the others, or not predicted by them. All three are judged in the theta and
beta bands: blinks, drift and the mains have little power there, and a strong source of alpha would
pass for a bad electrode. A channel that is bad in most of the calibration segments is interpolated
until the next calibration, and one that is bad in a window alone is interpolated in that window.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from rtlab.config.signal import Preprocess
from rtlab.io.recordings.channels import Position
from rtlab.preprocessing.calibration import ANALYSIS_RATE_HZ
from rtlab.preprocessing.contract import CleaningLog, Setup, Step
from rtlab.preprocessing.detrend import detrend
from rtlab.trials.interpolation import spline_kernel, spline_precision, spline_weights

BANDS_HZ = ((4, 8), (13, 35))
FLAT_RMS_UV = 0.15
# Each is a ratio of RMS amplitudes, to the median channel's.
FLAT_RATIO = 0.05
LARGE_RATIO = 4.0
UNPREDICTED_RATIO = 2.5  # of the residual of its interpolation, over the calibration segments
UNPREDICTED_IN_WINDOW_RATIO = 3.0  # the same in one window, which varies more

# A constant channel is the recording's reference if its neighbours predict this little for it.
_REFERENCE_RATIO = 0.5

# More unpredicted channels than this are no fault of single electrodes, but a movement.
_MAX_UNPREDICTED_SHARE = 0.2
_MAX_UNPREDICTED_IN_WINDOW_SHARE = 0.11
_MIN_CHANNELS = 3
_MIN_CHANNELS_TO_PREDICT = 8  # fewer electrodes lie too far apart
_MIN_GOOD_CHANNELS = 2
_TINY_POWER = 1e-12


class BadChannels(Step):
    """Interpolates flat, large and unpredicted EEG channels by spherical splines."""

    learns = True

    def __init__(self, setup: Setup, log: CleaningLog) -> None:
        super().__init__(setup, log)
        self._rows = np.flatnonzero([channel.kind == "eeg" for channel in setup.recorded])
        self._is_bad = np.zeros(len(self._rows), bool)
        self._tests = ChannelTests([setup.recorded[row].position for row in self._rows.tolist()])

    @staticmethod
    def is_used(settings: Preprocess) -> bool:
        return settings.repair_channels

    @staticmethod
    def describe(settings: Preprocess) -> str:
        return (
            "Channels were interpolated by spherical splines (Perrin et al., 1989) where, in the "
            f"theta and beta bands, they were flat, over {LARGE_RATIO:g} times as large as the "
            "median channel, or not predicted by the other channels (a residual over "
            f"{UNPREDICTED_RATIO:g} times the median channel's in the preceding signal, or "
            f"{UNPREDICTED_IN_WINDOW_RATIO:g} times in the window)."
        )

    def calibrate(self, segments: np.ndarray) -> np.ndarray:
        spectra = band_spectra(segments[:, self._rows], ANALYSIS_RATE_HZ)
        is_bad = self._tests.flat_or_large(spectra, np.zeros_like(self._is_bad))
        is_bad[self._tests.unpredicted(spectra, is_bad, UNPREDICTED_RATIO)] = True
        self._is_bad = is_bad
        return self._interpolate(segments, is_bad)

    def apply(self, window: np.ndarray) -> np.ndarray:
        spectra = band_spectra(detrend(window[self._rows])[None], self.setup.sfreq)
        # In one window, several large channels are a blink or a movement, if others can tell.
        find_large = len(self._rows) < _MIN_CHANNELS_TO_PREDICT
        is_bad = self._tests.flat_or_large(spectra, self._is_bad, find_large)
        most = max(1, int(_MAX_UNPREDICTED_IN_WINDOW_SHARE * len(is_bad)))
        found = self._tests.unpredicted(spectra, is_bad, UNPREDICTED_IN_WINDOW_RATIO, most + 1)
        if len(found) <= most:
            is_bad[found] = True
        for row in self._rows[is_bad]:
            self.log.interpolated[self.setup.recorded[row].name] += 1
        return self._interpolate(window, is_bad)

    def _interpolate(self, signal: np.ndarray, is_bad: np.ndarray) -> np.ndarray:
        if is_bad.any():
            weights = spline_weights(self._tests.precision, is_bad).astype(np.float32)
            signal[..., self._rows[is_bad], :] = weights @ signal[..., self._rows[~is_bad], :]
        return signal


class ChannelTests:
    """The criteria of a bad channel, for electrodes at these positions.

    In the methods, `spectra` is from `band_spectra`, and a channel fails if it does in most of its
    segments. `known_bad` is a (channels,) mask.
    """

    def __init__(self, positions: Sequence[Position | None]) -> None:
        self._positions = positions

    @cached_property
    def precision(self) -> np.ndarray:
        """The electrodes' `spline_precision`."""
        return spline_precision(spline_kernel(self._positions))

    def flat_or_large(
        self, spectra: np.ndarray, known_bad: np.ndarray, find_large: bool = True
    ) -> np.ndarray:
        """(channels,): a new mask of those, and of the channels that are known to be bad."""
        if len(known_bad) < _MIN_CHANNELS:
            return known_bad.copy()
        power = lower_median(np.vecdot(spectra, spectra))
        # Half the channels may be flat, or half of them large.
        is_flat = power < FLAT_RMS_UV**2
        if is_flat.all():
            return known_bad.copy()
        is_flat |= power < FLAT_RATIO**2 * lower_median(power[~is_flat])
        usual_power = lower_median(power[~is_flat])
        is_bad = known_bad | is_flat
        if find_large:
            is_bad |= power > LARGE_RATIO**2 * usual_power

        (constant,) = np.nonzero(power == 0)
        if len(constant) == 1:
            weights = self.precision[constant[0]]
            predicted = weights @ spectra / weights[constant[0]]
            if lower_median(np.vecdot(predicted, predicted)) < _REFERENCE_RATIO**2 * usual_power:
                is_bad[constant] = known_bad[constant]
        return is_bad if (~is_bad).sum() >= _MIN_GOOD_CHANNELS else known_bad.copy()

    def unpredicted(
        self, spectra: np.ndarray, known_bad: np.ndarray, ratio: float, most: int | None = None
    ) -> list[int]:
        """Up to `most` channels that the others do not predict, the worst first.

        A bad channel spoils the prediction of its neighbours, so each one found is left out
        before the next is sought.
        """
        found: list[int] = []
        most = most or int(_MAX_UNPREDICTED_SHARE * len(known_bad))
        is_good = ~known_bad
        if is_good.sum() < _MIN_CHANNELS_TO_PREDICT:
            return found
        precision = self.precision.astype(np.float32)
        residuals = precision @ spectra

        def leave_out(channel: int) -> None:
            share = precision[:, [channel]] / precision[channel, channel]
            residuals[:] -= share * residuals[:, [channel]]
            precision[:] -= share * precision[channel]
            is_good[channel] = False

        for channel in np.flatnonzero(known_bad).tolist():
            leave_out(channel)
        while len(found) < most:
            power = np.vecdot(residuals, residuals)[:, is_good] / precision.diagonal()[is_good]
            relative = lower_median(power / (lower_median(power.T)[:, None] + _TINY_POWER))
            if relative.max() <= ratio**2:
                break
            found.append(int(np.flatnonzero(is_good)[relative.argmax()]))
            leave_out(found[-1])
        return found


def band_spectra(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """(segments, channels, bins): the cosine transform of detrended signal, within `BANDS_HZ`.

    A channel's sum of squares is its variance in those bands.
    """
    bins_per_hz = 2 * signal.shape[-1] / sfreq
    spectra = fft.dct(signal, norm="ortho") / signal.shape[-1] ** 0.5
    bands = [slice(round(low * bins_per_hz), round(high * bins_per_hz)) for low, high in BANDS_HZ]
    return np.concatenate([spectra[..., band] for band in bands], axis=-1)


def lower_median(values: np.ndarray) -> np.ndarray:
    """Along the first axis. Unlike the median, it stays small when half the values are large."""
    return np.sort(values, axis=0)[(len(values) - 1) // 2]
