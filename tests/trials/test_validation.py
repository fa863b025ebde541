import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.config.data import Data
from rtlab.trials.validation import needed_limits_ms


@pytest.mark.parametrize(
    ("false_starts", "limits_ms"),
    [(3, {"rt_max_ms": 1500}), (30, {"rt_min_ms": 50, "rt_max_ms": 1500})],
)
def test_a_few_false_starts_do_not_move_the_lower_limit(false_starts, limits_ms):
    rt_ms = np.repeat([50.0, 1500.0], [false_starts, 100 - false_starts])
    assert needed_limits_ms(rt_ms, Data()) == limits_ms


@given(st.integers(0, 50), st.integers(0, 50))
def test_the_proposed_limits_remove_the_error(too_fast, too_slow):
    rt_ms = np.repeat([50.0, 400.0, 1500.0], [too_fast, 100 - too_fast - too_slow, too_slow])
    data = Data(**needed_limits_ms(rt_ms, Data()))
    fastest_ms, slowest_ms = data.rt_limits_ms
    assert np.mean((rt_ms < fastest_ms) | (rt_ms > slowest_ms)) <= 0.2
