"""The histogram of RTs."""

import numpy as np
import pandas as pd
import pytest

from rtlab.reporting.data_figures import rt_distribution


def bars_of(rt_ms, dropped=""):
    return rt_distribution(pd.DataFrame({"rt_ms": rt_ms, "dropped": dropped})).numbers


@pytest.mark.parametrize("sfreq", [128, 200, 256, 1000])
def test_rts_on_a_grid_of_samples_show_no_false_dips(sfreq):
    samples = np.arange(round(0.2 * sfreq), round(0.7 * sfreq))
    bars = bars_of(np.repeat(samples * 1000 / sfreq, 20).round(4))
    assert bars["kept"].iloc[:-1].nunique() == 1
    assert bars["kept"].sum() == 20 * len(samples)


@pytest.mark.parametrize("rt_ms", [[400.0], [400.0, 400.0], [300.0, 900.0]])
def test_a_few_rts_are_all_counted(rt_ms):
    bars = bars_of(rt_ms)
    assert bars["kept"].sum() == len(rt_ms)
    assert bars["from_ms"].min() > 0


def test_a_very_slow_dropped_trial_is_in_the_last_bar():
    bars = bars_of([*range(300, 600), 60_000], [""] * 300 + ["too slow"])
    assert bars["dropped"].iloc[-1] == 1
    assert bars["to_ms"].max() < 1000
