import numpy as np
import pytest
from scipy import stats

from rtlab.reporting.calibration_figure import calibration_figure, calibration_groups


def test_chances_that_are_twice_too_high_lie_at_half_the_diagonal():
    rng = np.random.default_rng(0)
    chances = rng.random(20_000)
    outcomes = rng.random(20_000) < chances / 2
    share_axis, _ = calibration_figure(chances, outcomes).figure.axes
    _, dots, _ = share_axis.lines
    assert dots.get_xdata() == pytest.approx(np.arange(0.05, 1, 0.1), abs=0.02)
    assert dots.get_ydata() == pytest.approx(dots.get_xdata() / 2, abs=0.03)


@pytest.mark.parametrize(("lapses", "trials"), [(0, 1), (0, 200), (17, 100), (5, 5)])
def test_equal_chances_are_one_group_with_wilsons_interval(lapses, trials):
    outcomes = np.arange(trials) < lapses
    (group,) = calibration_groups(np.full(trials, 0.2), outcomes).to_dict("records")
    wilson = stats.binomtest(lapses, trials).proportion_ci(method="wilson")
    assert (group["low"], group["high"]) == pytest.approx(tuple(wilson), abs=1e-4)
