"""Rows reach their own stimuli though markers are stray or lost, and ordinary logs pass."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtlab.config.data import Behaviour
from rtlab.errors import UserError
from rtlab.io.logs.alignment_checks import MarkedStimuli
from rtlab.io.logs.pairing import pair_log
from rtlab.io.recordings.recording import Source

N_TRIALS = 40


class Session:
    """Trials with known RTs, and the markers that a recording has of them."""

    def __init__(self, seed=0, jitter_s=1.0, n_trials=N_TRIALS, self_paced=False):
        self.rng = np.random.default_rng(seed)
        self.rt_s = (0.2 + self.rng.lognormal(-1.6, 0.45, n_trials)).round(4)
        self.wait_s = 1.5 + self.rng.uniform(0, jitter_s, n_trials)
        previous_rt_s = np.append(0, self.rt_s[:-1])
        self.onsets_s = np.cumsum(self.wait_s + (previous_rt_s if self_paced else 0.5))
        self.sides = self.rng.choice(["left", "right"], n_trials)
        self.trials = np.arange(n_trials)  # of each marker; -1 for a stray one
        self.markers_s = 7 + self.onsets_s * 1.0004 + self.rng.normal(0, 0.003, n_trials)

    def with_faults(self, stray_after=8, lost=30):
        stray_s = self.markers_s[stray_after] + 0.8
        is_kept = self.trials != lost
        markers_s = np.append(self.markers_s[is_kept], stray_s)
        self.trials = np.append(self.trials[is_kept], -1)[markers_s.argsort()]
        self.markers_s = np.sort(markers_s)
        return self

    @property
    def true_rt_ms(self):
        return np.append(self.rt_s * 1000, np.nan)[self.trials]

    def pair(self, codes=False, presses=False, log_align="exact", **columns):
        pd.DataFrame({"rt": self.rt_s} | columns).to_csv("log.csv", index=False)
        presses_s = (self.markers_s + self.true_rt_ms / 1000)[self.trials >= 0]
        marked = MarkedStimuli(
            onsets_s=self.markers_s,
            intervals_s=np.diff(self.markers_s, append=np.nan),
            wait_s=np.full(len(self.trials), np.nan),
            codes=self.sides[self.trials] if codes else np.full(len(self.trials), ""),
            other_events_s=np.sort(presses_s) if presses else np.empty(0),
        )
        source = Source(Path("P01.fif"), "P01", "P01")
        behaviour = Behaviour(rt_column="rt", log_align=log_align)
        return pair_log(Path("log.csv"), source, marked, behaviour)


@pytest.mark.parametrize("jitter_s", [0, 1])
@pytest.mark.parametrize("per_second", [1, 1000, 10_000, 1e6])
def test_times_in_any_decimal_unit_undo_a_stray_and_a_lost_marker(per_second, jitter_s):
    session = Session(jitter_s=jitter_s).with_faults()
    paired = session.pair(clock=(session.onsets_s + 1234.5) * per_second)
    np.testing.assert_allclose(paired.rt_ms, session.true_rt_ms)
    assert "times in clock: 39 of 40" in paired.method
    assert "no RT: 10." in paired.notes[0]


@pytest.mark.parametrize(
    "clock",
    [
        lambda session: (session.onsets_s * 144).round(),
        lambda session: session.onsets_s + session.rt_s,
        lambda session: pd.to_datetime(session.onsets_s + 1.7e9, unit="s"),
        lambda session: session.onsets_s - np.repeat([0, session.onsets_s[19]], 20),
    ],
    ids=["frames", "presses", "dates", "restarted"],
)
def test_other_kinds_of_times_serve_too(clock):
    session = Session().with_faults()
    np.testing.assert_allclose(session.pair(t=clock(session)).rt_ms, session.true_rt_ms)


def test_times_leave_out_practice_and_bridge_a_pause():
    session = Session(n_trials=60)
    session.markers_s[35:] -= 0.9
    session.markers_s, session.trials = session.markers_s[6:], session.trials[6:]
    np.testing.assert_allclose(session.pair(onset=session.onsets_s).rt_ms, session.true_rt_ms)


def test_the_time_at_which_a_trial_began_moves_no_row():
    session = Session()
    paired = session.pair(began=session.onsets_s - session.wait_s)
    np.testing.assert_allclose(paired.rt_ms, session.true_rt_ms)


def test_regular_times_cannot_tell_which_rows_are_spare():
    session = Session(jitter_s=0)
    session.markers_s, session.trials = session.markers_s[3:], session.trials[3:]
    with pytest.raises(UserError, match="40 rows, but P01 has 37"):
        session.pair(onset=session.onsets_s)


def test_the_times_of_another_session_are_refused():
    with pytest.raises(UserError, match="times in onset"):
        Session(n_trials=200).pair(onset=Session(seed=1, n_trials=200).onsets_s)


@pytest.mark.parametrize(
    ("evidence", "named"),
    [
        (lambda session: {"codes": True, "side": session.sides}, "column side"),
        (lambda session: {"presses": True}, "response markers"),
        (lambda session: {"iti": session.wait_s * 1000}, "column iti"),
    ],
)
def test_without_times_a_check_confirms_the_order_or_shows_a_shift(evidence, named):
    session = Session()
    assert named in session.pair(**evidence(session)).method
    with pytest.raises(UserError, match=named):
        session.with_faults().pair(log_align="start", **evidence(session))


def test_an_odd_interval_is_refused_until_the_user_vouches_for_the_order():
    session = Session(jitter_s=0.2).with_faults()
    with pytest.raises(UserError, match=r"stimuli 9 and 10 .* 0\.80 s apart"):
        session.pair()
    assert "stray marker" in " ".join(session.pair(log_align="start").notes)


@pytest.mark.parametrize("seed", range(6))
def test_an_ordinary_log_with_rests_and_unrelated_columns_passes(seed):
    session = Session(seed, jitter_s=[0, 0.3, 6][seed % 3], self_paced=seed > 2)
    session.markers_s[20:] += 31.3
    columns = {
        "trial": np.arange(N_TRIALS),
        "score": session.rng.integers(1, 5, N_TRIALS).cumsum(),
        "colour": session.rng.choice(["red", "blue"], N_TRIALS),
    }
    np.testing.assert_allclose(session.pair(codes=True, **columns).rt_ms, session.true_rt_ms)


def test_one_early_stimulus_is_no_stray_marker():
    session = Session(jitter_s=0.5)
    session.markers_s[20:] -= 1
    np.testing.assert_allclose(session.pair().rt_ms, session.true_rt_ms)


@pytest.mark.parametrize(
    ("first", "stated", "fix"),
    [(0, "end", "log_align=start"), (10, "start", "log_align=end"), (5, "start", "is row 6")],
)
def test_codes_that_contradict_the_stated_end_are_refused(first, stated, fix):
    session = Session()
    session.trials = session.trials[first : first + 30]
    session.markers_s = session.markers_s[session.trials]
    with pytest.raises(UserError, match=fix):
        session.pair(codes=True, log_align=stated, side=session.sides)
