import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rtlab.analysis.subjects import subjects


def test_a_subjects_trend_and_skew():
    trial_numbers = np.arange(200)
    noise_ms = np.random.default_rng(0).exponential(20, 200)
    rt_ms = 300 + 0.5 * trial_numbers + noise_ms
    table = pd.DataFrame({"subject": "a", "rt_ms": rt_ms, "wait_s": 2, "dropped": ""})

    (row,) = subjects(table).ranking.itertuples()

    slope_ms = stats.linregress(trial_numbers, rt_ms).slope
    assert row.trend_ms == pytest.approx(100 * slope_ms)
    assert 35 < row.trend_ms_low < 50 < row.trend_ms_high < 65
    assert row.skewness == pytest.approx(stats.skew(rt_ms, bias=False))
    nonparametric_skew = (rt_ms.mean() - np.median(rt_ms)) / rt_ms.std(ddof=1)
    assert row.nonparametric_skew == pytest.approx(nonparametric_skew)


def test_a_small_p_value_is_not_written_as_zero():
    names = np.repeat(np.arange(20), 10).astype(str)
    rt_ms = 300 + np.tile(np.arange(10) ** 2, 20)
    table = pd.DataFrame({"subject": names, "rt_ms": rt_ms, "wait_s": 2, "dropped": ""})

    assert "split of signs, p < 0.001." in str(subjects(table).verdict)
