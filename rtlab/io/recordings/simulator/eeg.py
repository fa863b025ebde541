"""A simulated subject's EEG: background, rhythms and transients, summed at the electrodes."""

import numpy as np
import pandas as pd
from scipy import fft

from rtlab.config.data import Simulate
from rtlab.io.recordings.simulator.activity import (
    CHANNELS,
    Activity,
    Timeline,
    coloured_noise,
    patch,
)
from rtlab.io.recordings.simulator.rhythms import simulate_rhythms
from rtlab.io.recordings.simulator.transients import evoked_waves, simulate_blinks

_LEAD_OUT_S = 3  # at least, after the last response

# The background's amplitude falls as 1 / f ** exponent.
_BACKGROUND_EXPONENT = 0.6
_FLAT_BELOW_HZ = 0.5
_HIGH_PASS_HZ = 0.1
_ELECTRODE_NOISE_UV = 6  # RMS, at each electrode on its own
_N_BROAD_SOURCES = 12
_BROAD_SOURCE_UV = 8  # RMS
_BROAD_PATCH_WIDTH = 0.6  # in head radii

# How subjects differ. `diversity` scales these SDs.
_EXPONENT_SD = 0.05
_SUBJECT_LOG_GAIN_SD = 0.15
_CHANNEL_LOG_GAIN_SD = 0.05


def simulate_signal(
    settings: Simulate, trials: pd.DataFrame, rng: np.random.Generator
) -> np.ndarray:
    """(CHANNELS, samples) of float32 in µV, for the trials that `simulate_behaviour` gave."""
    duration_s = trials["response"].iloc[-1] + _LEAD_OUT_S
    n_samples = fft.next_fast_len(round(duration_s * settings.sfreq_hz), real=True)
    timeline = Timeline(settings.sfreq_hz, n_samples)

    background = _draw_background_spectrum(timeline.frequencies_hz, settings.diversity, rng)
    activities = [
        *_draw_broad_sources(background, timeline, rng),
        *simulate_rhythms(settings, trials, timeline, rng),
        *evoked_waves(trials, timeline),
        simulate_blinks(timeline, rng),
    ]

    signal_uv = coloured_noise(background, len(CHANNELS), timeline, rng)
    signal_uv *= _ELECTRODE_NOISE_UV
    patterns = np.array([activity.pattern for activity in activities], np.float32)
    courses = np.array([activity.course for activity in activities], np.float32)
    signal_uv += patterns.T @ courses
    signal_uv *= _draw_gains(settings.diversity, rng)
    return signal_uv


def _draw_background_spectrum(
    frequencies_hz: np.ndarray, diversity: float, rng: np.random.Generator
) -> np.ndarray:
    exponent = _BACKGROUND_EXPONENT + _EXPONENT_SD * diversity * rng.standard_normal()
    amplitudes = np.maximum(frequencies_hz, _FLAT_BELOW_HZ) ** -exponent
    amplitudes[frequencies_hz <= _HIGH_PASS_HZ] = 0
    return amplitudes


def _draw_broad_sources(
    amplitudes: np.ndarray, timeline: Timeline, rng: np.random.Generator
) -> list[Activity]:
    """Background that neighbouring electrodes share, from anywhere on top of the head."""
    activities = []
    for course in coloured_noise(amplitudes, _N_BROAD_SOURCES, timeline, rng):
        x, y, z = rng.standard_normal(3)
        centre = np.array([x, y, abs(z)])
        pattern = _BROAD_SOURCE_UV * patch(centre, _BROAD_PATCH_WIDTH)
        activities.append(Activity(pattern, course))
    return activities


def _draw_gains(diversity: float, rng: np.random.Generator) -> np.ndarray:
    """(channels, 1) factors: the subject's own, times each electrode's."""
    subject_log_gain = rng.normal(0, _SUBJECT_LOG_GAIN_SD)
    channel_log_gains = rng.normal(0, _CHANNEL_LOG_GAIN_SD, (len(CHANNELS), 1))
    return np.exp(diversity * (subject_log_gain + channel_log_gains)).astype(np.float32)
