"""Scored frames in which the truth is known."""

import numpy as np
import pandas as pd
from scipy import signal

from rtlab.trials.artefacts import ARTEFACT_COLUMNS


def simulated_frame(seed, subjects=8, trials=60, effect=0.0, echo=0.0):
    """Predictions that owe nothing to the EEG but `effect`, in ms for each SD of a hidden state.

    Prediction and RT share offsets, drifts and waits that differ between subjects. `echo` is the
    weight of the previous RT in the prediction.
    """
    rng = np.random.default_rng(seed)
    people = [_one_subject(rng, subject, trials, effect, echo) for subject in range(subjects)]
    columns = {name: np.concatenate([person[name] for person in people]) for name in people[0]}
    no_indices = dict.fromkeys(ARTEFACT_COLUMNS, np.nan)
    return pd.DataFrame(columns | {"previous_outcome": "", "hidden_state": np.nan} | no_indices)


def _one_subject(rng, subject, trials, effect, echo):
    time = np.linspace(-1, 1, trials)
    wait_s = rng.uniform(1, 6, trials)
    state = rng.standard_normal(trials)
    offset, drift, bend, wait_slope = rng.normal(0, [80, 50, 25, 10])
    shared_ms = offset + drift * time + bend * time**2 + wait_slope * wait_s

    white_noise = rng.standard_normal((2, trials))
    rt_noise, prediction_noise = signal.lfilter([1], [1, -0.4], white_noise)

    rt_ms = 400 + shared_ms + 50 * np.exp(0.5 * rt_noise) + 30 * state
    previous_rt_ms = np.concatenate([[np.nan], rt_ms[:-1]])
    echo_ms = echo * (np.nan_to_num(previous_rt_ms, nan=400) - 400)
    predicted_ms = 400 + shared_ms + 20 * prediction_noise + effect * state + echo_ms
    return {
        "subject": np.full(trials, subject),
        "recording": np.full(trials, subject),
        "onset_s": time,
        "rt_ms": rt_ms,
        "predicted_ms": predicted_ms,
        "eeg_score": predicted_ms,
        "fold": np.full(trials, 1),
        "wait_s": wait_s,
        "previous_rt_ms": previous_rt_ms,
    }
