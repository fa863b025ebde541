"""A simulated subject's foreperiods, hidden states and reaction times."""

import numpy as np
import pandas as pd

from rtlab.config.data import Simulate
from rtlab.io.recordings.clock import sample_at

_LEAD_IN_S = 5  # before the first trial
_PAUSE_S = 0.5  # from a response to the next trial's start

# Foreperiods follow a beta distribution over their range. Subjects take the means in turn.
_SHORTEST_FOREPERIOD_S = 0.92
_LONGEST_FOREPERIOD_S = 8.9
_MEAN_FOREPERIODS_S = (3.5, 5.0, 6.0)
_FOREPERIOD_CONCENTRATION = 5  # the sum of the distribution's two parameters

_STATE_CORRELATION = 0.3  # with the previous trial's

# RT = fixed part + scale × exp(level + slowing + foreperiod effect + state effect + noise)
_FIXED_RT_S = 0.17
_RT_SCALE_S = 0.22
_STATE_WEIGHT = 0.3
_NOISE_SD = 0.25
# A subject's traits, in that exponent: the level, the slowing over the whole session, and the
# effect of a second of foreperiod. `diversity` scales their SDs.
_TRAIT_MEANS = (0, 0.15, -0.04)
_TRAIT_SDS = (0.17, 0.2, 0.015)

# Lapses that the EEG does not foretell.
_LAPSE_CHANCE = 0.02
_MEAN_LAPSE_S = 0.6


def simulate_behaviour(settings: Simulate, subject: int, rng: np.random.Generator) -> pd.DataFrame:
    """A row a trial: the seconds of its `start`, `stimulus` and `response`, and `hidden_state`.

    `subject` counts from 0. Every time falls on a sample.
    """
    foreperiod_s = _draw_foreperiods_s(subject, settings.trials, rng)
    state = _draw_states(settings.trials, rng)
    rt_s = _draw_rts_s(foreperiod_s, state, settings.diversity, rng)

    length_s = foreperiod_s + rt_s + _PAUSE_S
    start_s = _LEAD_IN_S + np.cumsum(length_s) - length_s
    stimulus_s = start_s + foreperiod_s
    response_s = stimulus_s + rt_s
    return pd.DataFrame(
        {
            "start": _on_samples(start_s, settings.sfreq_hz),
            "stimulus": _on_samples(stimulus_s, settings.sfreq_hz),
            "response": _on_samples(response_s, settings.sfreq_hz),
            "hidden_state": state,
        }
    )


def _draw_foreperiods_s(subject: int, n_trials: int, rng: np.random.Generator) -> np.ndarray:
    mean_foreperiod_s = _MEAN_FOREPERIODS_S[subject % len(_MEAN_FOREPERIODS_S)]
    range_s = _LONGEST_FOREPERIOD_S - _SHORTEST_FOREPERIOD_S
    mean_share = (mean_foreperiod_s - _SHORTEST_FOREPERIOD_S) / range_s
    alpha = _FOREPERIOD_CONCENTRATION * mean_share
    beta = _FOREPERIOD_CONCENTRATION * (1 - mean_share)
    return _SHORTEST_FOREPERIOD_S + range_s * rng.beta(alpha, beta, n_trials)


def _draw_states(n_trials: int, rng: np.random.Generator) -> np.ndarray:
    """A first-order autoregressive process of unit variance."""
    state = rng.standard_normal(n_trials)
    innovation_sd = np.sqrt(1 - _STATE_CORRELATION**2)
    for trial in range(1, n_trials):
        state[trial] = _STATE_CORRELATION * state[trial - 1] + innovation_sd * state[trial]
    return state


def _draw_rts_s(
    foreperiod_s: np.ndarray, state: np.ndarray, diversity: float, rng: np.random.Generator
) -> np.ndarray:
    n_trials = len(foreperiod_s)
    traits = np.array(_TRAIT_MEANS) + diversity * rng.normal(0, _TRAIT_SDS)
    level, slowing, foreperiod_slope = traits
    progress = np.linspace(-0.5, 0.5, n_trials)  # through the session, from its middle

    exponent = level + slowing * progress
    exponent += foreperiod_slope * (foreperiod_s - foreperiod_s.mean())
    exponent += _STATE_WEIGHT * state
    exponent += rng.normal(0, _NOISE_SD, n_trials)
    rt_s = _FIXED_RT_S + _RT_SCALE_S * np.exp(exponent)

    is_lapse = rng.random(n_trials) < _LAPSE_CHANCE
    lapse_s = rng.exponential(_MEAN_LAPSE_S, n_trials)
    return np.where(is_lapse, rt_s + lapse_s, rt_s)


def _on_samples(times_s: np.ndarray, sfreq: float) -> np.ndarray:
    return sample_at(times_s, sfreq) / sfreq
