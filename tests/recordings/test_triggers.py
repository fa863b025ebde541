"""Events from a trigger channel."""

import numpy as np
import pytest

from rtlab.recordings.triggers import trigger_events


@pytest.mark.parametrize("lead_in", [5, 5000])
def test_a_latched_trigger_gives_every_step(lead_in):
    codes = [1, 3, 2] * 10
    levels = np.concatenate([np.zeros(lead_in), np.repeat(codes, 100)])
    expected = [(lead_in + 100 * index, code) for index, code in enumerate(codes)]
    assert trigger_events(levels) == expected
