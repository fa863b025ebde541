"""The prediction from earlier RTs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.trials.history import History


@given(st.integers(0, 59), st.integers(0, 10**6))
def test_the_history_knows_nothing_of_this_trial_or_later_ones(row, seed):
    rng = np.random.default_rng(seed)
    rt_ms = rng.uniform(200, 900, 60)
    table = pd.DataFrame(
        {
            "subject": np.repeat(["a", "b"], 30),
            "recording": np.repeat([*"wxyz"], 15),
            "rt_ms": rt_ms,
            "known_ms": np.where(rng.random(60) < 0.2, np.nan, rt_ms),
            "onset_s": np.arange(60.0),
            "wait_s": 2.0,
        }
    )
    history = History.fit(table, np.arange(60))
    changed = table.assign(known_ms=table["known_ms"].where(table.index < row, 5000))
    up_to_row = slice(row + 1)
    before_ms = history.predict_ms(table)[up_to_row]
    np.testing.assert_array_equal(history.predict_ms(changed)[up_to_row], before_ms)


def test_a_history_learned_on_one_person_still_follows_the_next_ones_level():
    subject = np.repeat(["a", "b"], 200)
    rt_ms = np.random.default_rng(0).normal(np.where(subject == "a", 350, 600), 50)
    table = pd.DataFrame(
        {
            "subject": subject,
            "recording": subject,
            "rt_ms": rt_ms,
            "known_ms": rt_ms,
            "wait_s": 2.0,
            "onset_s": np.tile(np.arange(200) * 5.0, 2),
        }
    )
    predicted_ms = History.fit(table, np.arange(200)).predict_ms(table)
    assert predicted_ms[250:].mean() == pytest.approx(600, abs=40)
