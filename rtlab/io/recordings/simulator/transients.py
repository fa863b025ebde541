"""The brief waves of simulated EEG: responses to a trial's events, and blinks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rtlab.io.recordings.simulator.activity import Activity, Timeline, bumps, centre_of, patch


@dataclass(frozen=True)
class _Wave:
    """A wave that follows an event."""

    site: str
    patch_width: float  # in head radii
    delay_s: float
    length_s: float


_VISUAL = _Wave("Oz", patch_width=0.5, delay_s=0.08, length_s=0.12)
_VISUAL_UV = -6
_PARIETAL = _Wave("Pz", patch_width=0.6, delay_s=0.2, length_s=0.3)
_PARIETAL_UV_AT_1_S = 4  # at an RT of 1 s; it grows with speed
_MOTOR = _Wave("C3", patch_width=0.4, delay_s=0, length_s=0.2)
_MOTOR_UV = -8

_EYES_POSITION = (0, 0.9, -0.4)
_BLINK_PATCH_WIDTH = 0.5  # in head radii
_BLINKS_PER_S = 0.2
_BLINK_RANGE_UV = (120, 240)
_BLINK_LENGTH_S = 0.3


def evoked_waves(trials: pd.DataFrame, timeline: Timeline) -> list[Activity]:
    """A visual response to starts and stimuli, a parietal wave, and a motor potential."""
    starts_s = trials["start"].to_numpy()
    stimuli_s = trials["stimulus"].to_numpy()
    responses_s = trials["response"].to_numpy()
    seen_s = np.concatenate([starts_s, stimuli_s])
    rt_s = responses_s - stimuli_s
    return [
        _evoke(_VISUAL, seen_s, _VISUAL_UV, timeline),
        _evoke(_PARIETAL, stimuli_s, _PARIETAL_UV_AT_1_S / rt_s, timeline),
        _evoke(_MOTOR, responses_s, _MOTOR_UV, timeline),
    ]


def _evoke(
    wave: _Wave, events_s: np.ndarray, heights_uv: ArrayLike, timeline: Timeline
) -> Activity:
    pattern = patch(centre_of(wave.site), wave.patch_width)
    course = bumps(events_s + wave.delay_s, heights_uv, wave.length_s, timeline)
    return Activity(pattern, course)


def simulate_blinks(timeline: Timeline, rng: np.random.Generator) -> Activity:
    """Blinks at the times of a Poisson process, regardless of the trials."""
    duration_s = timeline.times_s[-1]
    n_blinks = rng.poisson(_BLINKS_PER_S * duration_s)
    onsets_s = rng.uniform(0, duration_s, n_blinks)
    heights_uv = rng.uniform(*_BLINK_RANGE_UV, n_blinks)
    pattern = patch(np.array(_EYES_POSITION), _BLINK_PATCH_WIDTH)
    return Activity(pattern, bumps(onsets_s, heights_uv, _BLINK_LENGTH_S, timeline))
