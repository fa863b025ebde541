"""What is no RT: timeouts and a clock's readings, from markers and from columns."""

import mne
import numpy as np
import pandas as pd
import pytest

from rtlab.errors import UserError
from rtlab.io.logs.logged_rts import logged_rts
from rtlab.io.logs.timeouts import without_timeouts
from rtlab.io.tables.table import Table
from tests.helpers import MARKERS, make_raw, save, trials_of


def true_rts_ms(count, seed=0):
    return 200 + 1000 * np.random.default_rng(seed).lognormal(-1.5, 0.45, count)


def column_of(values):
    return Table("log.csv", pd.DataFrame({"rt": values}).astype(str))


@pytest.mark.parametrize(("deadline_ms", "jitter_ms"), [(1000, 0), (783, 4), (520, 8)])
def test_a_code_at_the_deadline_is_no_response(deadline_ms, jitter_ms):
    rng = np.random.default_rng(1)
    rt_ms = true_rts_ms(300)
    is_timeout = (rt_ms > deadline_ms) | (rng.random(300) < 0.15)
    rt_ms[is_timeout] = deadline_ms + rng.uniform(0, jitter_ms, is_timeout.sum())
    kept_ms, (note,) = without_timeouts(rt_ms, "of data.response")
    np.testing.assert_array_equal(np.isnan(kept_ms), is_timeout)
    assert "timeouts" in note


@pytest.mark.parametrize("resolution_ms", [0.1, 4, 1000 / 60, 50])
@pytest.mark.parametrize("count", [20, 100, 2000])
def test_true_rts_stay_also_where_a_deadline_cuts_them_off(count, resolution_ms):
    for seed in range(10):
        rt_ms = (true_rts_ms(count, seed) / resolution_ms).round() * resolution_ms
        for limit_ms in (np.inf, 620, 470):
            assert without_timeouts(rt_ms[rt_ms < limit_ms], "")[1] == ()


def test_timeouts_of_markers_are_dropped_as_no_response():
    raw = make_raw(30)
    onsets_s = raw.annotations.onset.reshape(30, 3).copy()
    onsets_s[::3, 2] = onsets_s[::3, 1] + 0.915
    raw.set_annotations(mne.Annotations(onsets_s.ravel(), 0, raw.annotations.description))
    dropped = trials_of(save(raw, "a_raw.fif"), **MARKERS).table["dropped"]
    assert dropped.tolist() == ["no response", "", ""] * 10


@pytest.mark.parametrize("start_s", [0, 30, 333])
def test_the_times_of_a_clock_are_refused(start_s):
    presses_s = start_s + 2 * np.arange(40) + true_rts_ms(40) / 1000
    with pytest.raises(UserError, match="clock that was not reset"):
        logged_rts(column_of(presses_s), "rt", "auto")


@pytest.mark.parametrize("rt_ms", [np.sort(true_rts_ms(60)), np.linspace(300, 700, 60).round()])
def test_sorted_rts_are_no_clock(rt_ms):
    np.testing.assert_allclose(logged_rts(column_of(rt_ms), "rt", "auto").rt_ms, rt_ms)


def test_a_point_that_may_mark_thousands_is_refused():
    with pytest.raises(UserError, match="may mark thousands"):
        logged_rts(column_of(["412", "1.250", "388"]), "rt", "auto")
    assert logged_rts(column_of(["2", "1.250", "1.125"]), "rt", "auto").rt_ms[1] == 1250
