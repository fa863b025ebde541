import numpy as np
import pytest
from scipy import stats

from rtlab.tasks.spread import Spread


def test_a_dozen_trials_do_not_rule_a_lapse_out():
    spread = Spread.fit(np.full(12, 400.0), np.linspace(340, 480, 12))
    probabilities = spread.probability_over(np.linspace(300, 750, 200), 500)
    assert probabilities[0] > 0
    assert probabilities[-1] < 1
    assert (np.diff(probabilities) >= 0).all()

    (probability_past_slowest,) = spread.probability_over(np.array([400.0]), 480.01)
    assert probability_past_slowest == pytest.approx(1 / 13, abs=0.01)


def test_the_spread_of_a_lognormal():
    predicted_ms = np.full(20_000, 400.0)
    log_ratios = np.random.default_rng(0).normal(0, 0.2, 20_000)
    spread = Spread.fit(predicted_ms, 400 * np.exp(log_ratios))

    quantile_ms = spread.quantile_ms(predicted_ms, 0.95)[0]
    assert quantile_ms == pytest.approx(400 * np.exp(0.2 * 1.645), rel=0.01)
    probability = spread.probability_over(predicted_ms, 500)[0]
    assert probability == pytest.approx(stats.norm.sf(np.log(1.25) / 0.2), abs=0.01)
