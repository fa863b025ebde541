"""Coverage and probabilities, against the normal distributions that the trials were drawn from."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from rtlab.tasks.intervals import fit_spread

LOG_MEAN = np.log(400)
TRIAL_SD = 0.15


def known_trials(log_rt, is_val, log_predicted=LOG_MEAN):
    """From arrays that broadcast to (subjects, trials)."""
    columns = {
        "subject": np.arange(len(log_rt))[:, np.newaxis],
        "is_val": is_val,
        "log_rt": log_rt,
        "log_predicted": log_predicted,
    }
    return pd.DataFrame(
        {name: np.broadcast_to(values, log_rt.shape).ravel() for name, values in columns.items()}
    )


def true_coverage(known, mean, sd, predicted_ms=400.0):
    """The share of a normal log RT that lies in the interval of each prediction."""
    spread = fit_spread(known, has_history=False)
    bounds_ms = [spread.quantile_ms(np.array(predicted_ms), level) for level in (0.05, 0.95)]
    below_lower, below_upper = ndtr((np.log(bounds_ms) - mean) / sd)
    return below_upper - below_lower


@pytest.mark.slow
def test_four_people_cover_a_fifth():
    rng = np.random.default_rng(0)
    level_sd = 0.2
    is_val = np.arange(4)[:, np.newaxis] == 0
    coverages = []
    for _ in range(80):
        log_rt = rng.normal(LOG_MEAN, level_sd, (4, 1)) + rng.normal(0, TRIAL_SD, (4, 60))
        known = known_trials(log_rt, is_val)
        coverages.append(true_coverage(known, LOG_MEAN, np.hypot(level_sd, TRIAL_SD)))
    assert np.mean(coverages) == pytest.approx(0.9, abs=0.03)


def test_eight_trials_that_also_fitted_the_line_cover_a_ninth():
    rng = np.random.default_rng(0)
    is_val = np.arange(40) % 5 == 0
    coverages = []
    for _ in range(80):
        state = rng.normal(0, 0.2, 40)
        log_rt = rng.normal(LOG_MEAN + state, TRIAL_SD)
        line = np.polynomial.Polynomial.fit(state[is_val], log_rt[is_val], deg=1)
        known = known_trials(log_rt[np.newaxis], is_val, line(state))
        new_state = rng.normal(0, 0.2, 100)
        predicted_ms = np.exp(line(new_state))
        coverages.append(true_coverage(known, LOG_MEAN + new_state, TRIAL_SD, predicted_ms))
    # With so few the method is approximate. The extremes of eight would cover under 7 / 9.
    assert np.mean(coverages) == pytest.approx(0.9, abs=0.05)


def test_a_person_who_slows_steadily_is_covered_in_the_next_stretch():
    step = 0.12  # from one fifth of the trials to the next
    fifth = np.arange(5000) // 1000
    log_rt = np.random.default_rng(0).normal(LOG_MEAN + step * fifth, TRIAL_SD, (1, 5000))
    known = known_trials(log_rt, is_val=fifth == 4)
    assert true_coverage(known, LOG_MEAN + 5 * step, TRIAL_SD) == pytest.approx(0.9, abs=0.03)


def test_predicted_levels_that_tell_nothing_do_not_raise_the_probability_of_a_lapse():
    rng = np.random.default_rng(0)
    state = rng.normal(0, 0.1, (400, 50))
    log_rt = rng.normal(LOG_MEAN, 0.05, (400, 1)) + state + rng.normal(0, 0.1, (400, 50))
    log_predicted = rng.normal(LOG_MEAN, 0.15, (400, 1)) + state
    is_val = np.arange(40)[:, np.newaxis] < 8
    spread = fit_spread(known_trials(log_rt[:40], is_val, log_predicted[:40]), has_history=False)

    probabilities = spread.probability_over(np.exp(log_predicted[40:]), 500)
    assert probabilities.mean() == pytest.approx(np.mean(log_rt[40:] > np.log(500)), abs=0.02)


@pytest.mark.parametrize("trials", [1, 10])
def test_constant_rts_give_an_interval_of_no_width(trials):
    known = known_trials(np.full((8, trials), LOG_MEAN), is_val=np.arange(8)[:, np.newaxis] < 3)
    spread = fit_spread(known, has_history=False)
    assert spread.quantile_ms(np.array(400.0), 0.95) == pytest.approx(400, abs=0.01)
