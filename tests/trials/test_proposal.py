"""Markers proposed from their timing."""

import numpy as np
import pytest

from rtlab.recordings.recording import Events
from rtlab.trials.proposal.propose import propose_markers
from tests.helpers import rts_ms


def timeline(*steps):
    """Sixty trials, each made of steps: (names to cycle through, seconds after the step before)."""
    names = np.column_stack([np.resize(step_names, 60) for step_names, _ in steps])
    gaps_s = np.column_stack([np.resize(gap_s, 60) for _, gap_s in steps])
    return [Events.of_markers(gaps_s.ravel().cumsum(), names.ravel(), "the timeline")]


def test_a_proposal_sees_past_a_mask_and_many_codes():
    rt_s = 0.25 + ((rts_ms(60) - 250) / 600) ** 2
    codes = [str(code) for code in range(10, 40)]
    proposal = propose_markers(timeline((codes, 3), ("5", 0.05), ("1", rt_s - 0.05)))
    assert proposal.settings() == {"stimulus": codes, "response": ["1"]}
    assert proposal.median_rt_ms == pytest.approx(1000 * np.median(rt_s))


def test_a_jittered_wait_is_no_rt():
    waits_s = np.linspace(1, 2, 60)
    assert propose_markers(timeline(("1", 4), ("2", waits_s))).settings() == {}
