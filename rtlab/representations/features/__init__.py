"""`datamodule=features`: the papers' hand-made features, 110 of each channel.

After Chowdhury's thesis (2019) and Chowdhury et al. (2020), EMBC. These 55 are taken from the
whole window, and again from its last 0.8 s, where their names begin with `last_`:

| Features                                                      | Count | Module      |
|---------------------------------------------------------------|-------|-------------|
| Average power; Hjorth activity, mobility and complexity       | 4     | hjorth      |
| Spectral entropy                                              | 1     | bands       |
| Five bands' shares of the energy; four ratios of mean power   | 9     | bands       |
| Maximum, minimum and median of those nine over 0.1 s          | 27    | bands       |
| Maximum, minimum and median of Rényi information over 0.4 s   | 3     | spectrogram |
| Ridges over 0.4 s: the mean; those statistics in three bands  | 10    | spectrogram |
| Rényi information of the whole window                         | 1     | spectrogram |
"""

import numpy as np

from rtlab.representations.contract import Representation
from rtlab.representations.features.bands import (
    SHORT_TIME_NAMES,
    SPECTRUM_NAMES,
    short_time_features,
    spectrum_features,
)
from rtlab.representations.features.hjorth import HJORTH_NAMES, TINY, hjorth_features
from rtlab.representations.features.spectrogram import SPECTROGRAM_NAMES, spectrogram_features
from rtlab.representations.waveform import at_model_rate

_LAST_S = 0.8

_NAMES = (*HJORTH_NAMES, *SPECTRUM_NAMES, *SHORT_TIME_NAMES, *SPECTROGRAM_NAMES)
FEATURE_NAMES = (*_NAMES, *(f"last_{name}" for name in _NAMES))

# The highest rate holds gamma, which ends at 150 Hz. The lowest gives 0.1 s four samples.
_MAX_RATE_HZ = 320.0
_MIN_RATE_HZ = 40.0
# At a multiple of this rate, 0.1 s is a whole number of samples.
_RATE_STEP_HZ = 10


def _is_heavy_tailed(name: str) -> bool:
    return any(word in name for word in ("power", "activity", "share", "ratio"))


_HEAVY_TAILED = np.array([_is_heavy_tailed(name) for name in FEATURE_NAMES])


def features(window: np.ndarray, sfreq: float, log: bool = False) -> np.ndarray:
    """(channels, 110) in the order of FEATURE_NAMES, of a (channels, samples) window in µV.

    `log` takes log10 of powers, shares and ratios.
    """
    last_samples = round(_LAST_S * sfreq)
    columns = []
    for part in (window, window[:, -last_samples:]):
        columns.append(basic_features(part, sfreq))
        columns.append(short_time_features(part, sfreq))
        columns.append(spectrogram_features(part, sfreq))
    values = np.hstack(columns)
    if log:
        values[:, _HEAVY_TAILED] = np.log10(values[:, _HEAVY_TAILED] + TINY)
    return values


def basic_features(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 14): the first of FEATURE_NAMES, which take the window as a whole."""
    return np.hstack([hjorth_features(window), spectrum_features(window, sfreq)])


class Features(Representation):
    """(channels, 110), which a model gets flattened."""

    holds_only_power = True

    @property
    def rate(self) -> float:
        rounded_down_hz = self.sfreq // _RATE_STEP_HZ * _RATE_STEP_HZ
        return max(_MIN_RATE_HZ, min(_MAX_RATE_HZ, rounded_down_hz))

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.channels), len(FEATURE_NAMES)

    @property
    def value_names(self) -> list[str]:
        return list(FEATURE_NAMES)

    @property
    def description(self) -> str:
        words = "a set of temporal and spectral features of each channel (Chowdhury et al., 2020a)"
        if self.settings.non_eeg:
            words += ", with the foreperiod, the participant's number and the trial's number"
        return words

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        # Hjorth's parameters and the entropy depend on the sampling rate.
        resampled = at_model_rate(window_uv, sfreq, self)
        return features(resampled, self.rate, self.log_scale)

    def arrange(self, x: np.ndarray) -> np.ndarray:
        return x.reshape(len(x), -1)

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        """(trials, channels, 2): the band's power in the whole window, and in its last 0.8 s.

        A relative power would also follow the other bands, so it is made absolute again.
        """
        share = _whole_and_last(x, f"{band}_share")
        power = _whole_and_last(x, "power")
        if self.log_scale:
            return share + power
        return share * power


def _whole_and_last(x: np.ndarray, name: str) -> np.ndarray:
    columns = [FEATURE_NAMES.index(name), FEATURE_NAMES.index(f"last_{name}")]
    return x[..., columns]
