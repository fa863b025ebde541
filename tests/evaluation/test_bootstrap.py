import numpy as np
import pytest

from rtlab.evaluation.bootstrap import interval, resample
from rtlab.evaluation.metrics import score
from tests.evaluation.frames import simulated_frame


@pytest.mark.parametrize(("subjects", "trials"), [(20, 30), (2, 200)])
def test_intervals_cover_the_long_run_value(subjects, trials):
    frames = [simulated_frame(seed, subjects, trials, effect=15) for seed in range(80)]
    long_run_r = np.mean([score(frame, ())["r_partial"] for frame in frames])
    covered = []
    for frame in frames:
        low, high = interval(resample(frame, ())["r_partial"])
        covered.append(low <= long_run_r <= high)
    assert 0.85 <= np.mean(covered) < 1
