"""Simulated rhythms: those that follow the hidden state, and unrelated ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.config.data import Simulate
from rtlab.config.signal import BANDS_HZ
from rtlab.io.recordings.simulator.activity import (
    Activity,
    Timeline,
    centre_of,
    coloured_noise,
    patch,
)


@dataclass(frozen=True)
class _Rhythm:
    band: str
    sites: tuple[str, ...]  # it lies under their centre
    rms_uv: float


# The planted effect: amplitude × exp(gain × `effect` × state).
_PLANTED_RMS_UV = 6
_PLANTED_LOG_GAIN = 0.35
_STATE_DELAY_S = 0.3  # a trial's state holds from shortly after the previous response

# These vary from trial to trial regardless of RT.
_UNRELATED_RHYTHMS = (
    _Rhythm("alpha", ("O1",), rms_uv=6),
    _Rhythm("alpha", ("O2",), rms_uv=6),
    _Rhythm("alpha", ("C4",), rms_uv=6),
    _Rhythm("theta", ("Fz",), rms_uv=6),
    _Rhythm("beta", ("Cz",), rms_uv=3),
)
_UNRELATED_LOG_GAIN_SD = 0.3

# A rhythm's spectrum is a Gaussian peak in the middle of its band.
_WIDEST_PEAK_HZ = 12
_SDS_PER_PEAK = 4
_PATCH_WIDTH = 0.35  # in head radii
# The change of its log amplitude over the whole session.
_DRIFT_MEAN = 0.2
_DRIFT_SD = 0.2

# How subjects differ. `diversity` scales these SDs.
_PEAK_SHIFT_SD = 0.12  # as a share of the peak's width
_LOG_STRENGTH_SD = 0.2
_POSITION_SD = 0.07  # in head radii


def simulate_rhythms(
    settings: Simulate, trials: pd.DataFrame, timeline: Timeline, rng: np.random.Generator
) -> list[Activity]:
    """The planted rhythm of each of `settings.bands`, and then the unrelated ones."""
    diversity = settings.diversity
    state_changes_s = trials["response"].to_numpy()[:-1] + _STATE_DELAY_S
    trial_of_sample = np.searchsorted(state_changes_s, timeline.times_s)
    peak_shift = _PEAK_SHIFT_SD * diversity * rng.standard_normal()

    activities = []
    planted_log_gains = _PLANTED_LOG_GAIN * settings.effect * trials["hidden_state"].to_numpy()
    for band in settings.bands:
        rhythm = _Rhythm(band, settings.region, _PLANTED_RMS_UV)
        log_gain = planted_log_gains[trial_of_sample]
        activities.append(_draw_activity(rhythm, log_gain, peak_shift, diversity, timeline, rng))

    for rhythm in _UNRELATED_RHYTHMS:
        unrelated_log_gains = _UNRELATED_LOG_GAIN_SD * rng.standard_normal(len(trials))
        log_gain = unrelated_log_gains[trial_of_sample]
        activities.append(_draw_activity(rhythm, log_gain, peak_shift, diversity, timeline, rng))
    return activities


def _draw_activity(
    rhythm: _Rhythm,
    log_gain: np.ndarray,
    peak_shift: float,
    diversity: float,
    timeline: Timeline,
    rng: np.random.Generator,
) -> Activity:
    """Narrow-band noise whose log amplitude follows the (samples,) `log_gain`, and drifts."""
    drift = _DRIFT_SD * rng.standard_normal() + _DRIFT_MEAN
    progress = timeline.times_s / timeline.times_s[-1] - 0.5  # through the session, from its middle
    gain = np.exp(log_gain + drift * progress)

    rms_uv = rhythm.rms_uv * np.exp(_LOG_STRENGTH_SD * diversity * rng.standard_normal())
    centre = centre_of(*rhythm.sites) + _POSITION_SD * diversity * rng.standard_normal(3)

    amplitudes = _peak(rhythm.band, peak_shift, timeline.frequencies_hz)
    oscillation = coloured_noise(amplitudes, 1, timeline, rng)[0]
    return Activity(rms_uv * patch(centre, _PATCH_WIDTH), oscillation * gain)


def _peak(band: str, shift: float, frequencies_hz: np.ndarray) -> np.ndarray:
    """The amplitude spectrum of a rhythm. `shift` moves it by that share of its width."""
    low_hz, high_hz = BANDS_HZ[band]
    middle_hz = (low_hz + high_hz) / 2
    width_hz = min(high_hz - low_hz, _WIDEST_PEAK_HZ)
    from_peak_hz = frequencies_hz - middle_hz - shift * width_hz
    sd_hz = width_hz / _SDS_PER_PEAK
    return np.exp(-0.5 * (from_peak_hz / sd_hz) ** 2)
