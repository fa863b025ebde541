"""Events from a trigger channel."""

import numpy as np
import pytest

from rtlab.io.recordings.triggers import trigger_events


@pytest.mark.parametrize("lead_in", [5, 5000])
def test_a_latched_trigger_gives_every_step(lead_in):
    codes = [1, 3, 2] * 10
    levels = np.concatenate([np.zeros(lead_in), np.repeat(codes, 100)])
    expected = [(lead_in + 100 * index, code) for index, code in enumerate(codes)]
    assert trigger_events(levels) == expected


def trials_of_pulses(pulses, combine, rest=0):
    """Levels, and the events that were sent. `pulses` gives a trial's (offset, width, code)."""
    levels = np.zeros(12 * 400, int)
    events = []
    for trial, rt in enumerate([30, 47, 38, 62, 44, 71, 35, 49, 58, 41, 46, 33]):
        for offset, width, code in pulses(rt):
            start = 400 * trial + 100 + offset
            levels[start : start + width] = combine(levels[start : start + width], code)
            events.append((start, code))
    return levels ^ rest, events


@pytest.mark.parametrize("combine", [np.add, np.bitwise_or])
@pytest.mark.parametrize(("stimulus", "response"), [(10, 3), (1, 2), (4, 1), (21, 100), (6, 12)])
def test_a_response_added_to_a_held_stimulus(combine, stimulus, response):
    levels, sent = trials_of_pulses(lambda rt: [(0, 50, stimulus), (rt, 6, response)], combine)
    assert trigger_events(levels) == sent


@pytest.mark.parametrize("codes", [(1, 3, 2), (2, 3, 1), (10, 13, 3), (1, 2, 3), (7, 3, 1)])
def test_codes_that_replace_each_other(codes):
    def pulses(rt):
        wait = 60 + rt * 7 % 40
        return [(0, wait, codes[0]), (wait, rt, codes[1]), (wait + rt, 6, codes[2])]

    levels, sent = trials_of_pulses(pulses, np.add)
    assert trigger_events(levels) == sent


@pytest.mark.parametrize("stimulus_width", [4, 50])
def test_buttons_that_rest_high(stimulus_width):
    def pulses(rt):
        return [(0, stimulus_width, 5), (rt, 20 + rt % 7, 256 if rt % 2 else 512)]

    levels, sent = trials_of_pulses(pulses, np.add, rest=0xFF00)
    assert trigger_events(levels) == sent
