import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rtlab.evaluation.bootstrap import draw_samples, interval, resample
from rtlab.evaluation.metrics import unadjusted_scores
from rtlab.tasks.regression import Regression
from tests.evaluation.frames import simulated_frame


@pytest.mark.parametrize("subjects", [8, 12, 40])
def test_the_interval_of_a_mean_is_as_wide_as_students(subjects):
    values = stats.norm.ppf((np.arange(subjects) + 0.5) / subjects)
    draws = draw_samples(pd.DataFrame({"subject": range(subjects)}))
    low, high = interval(draws.sum(values)[0] / draws.sizes())
    margin = stats.t.ppf(0.975, subjects - 1) * stats.sem(values)
    assert (high - low) / 2 == pytest.approx(margin, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("subjects", "trials"), [(20, 30), (10, 60)])
def test_intervals_cover_the_long_run_value(subjects, trials):
    frames = [simulated_frame(seed, subjects, trials, effect=15) for seed in range(80)]
    long_run_r = np.mean([unadjusted_scores(frame, Regression())["r_within"] for frame in frames])
    covered = []
    for frame in frames:
        low, high = interval(resample(frame, Regression())["r_within"])
        covered.append(low <= long_run_r <= high)
    assert 0.85 <= np.mean(covered) < 1
