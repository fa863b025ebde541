import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from rtlab.tasks.platt import fit_scaling, scaled_probabilities


def outputs(seed, slope, intercept, trials=8000):
    """A model's raw probabilities, and lapses whose true log odds are a known line of theirs."""
    rng = np.random.default_rng(seed)
    log_odds = rng.normal(0, 2, trials)
    is_lapse = rng.random(trials) < expit(slope * log_odds + intercept)
    return pd.DataFrame({"subject": "a", "raw": expit(log_odds), "outcome": is_lapse * 1.0})


def test_an_overconfident_balanced_model_gets_its_true_probabilities_back():
    fitted = fit_scaling(outputs(0, 0.5, -2.5), outputs(1, 0.5, -2.5))
    assert fitted == pytest.approx((0.5, -2.5), rel=0.1)


@pytest.mark.parametrize("val", [outputs(0, -1, -2, 300), outputs(0, 0, -50, 300)])
def test_validation_that_shows_nothing_keeps_the_order(val):
    slope, intercept = fit_scaling(val, outputs(1, 1, -2, 300))
    probabilities = scaled_probabilities(np.array([0, 0.3, 0.7, 1]), slope, intercept)
    assert np.all(np.diff(probabilities, prepend=0, append=1) > 0)
