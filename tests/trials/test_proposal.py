"""Markers and columns of RTs that are proposed from the events."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtlab.config.data import Data
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.recording import Events
from rtlab.io.tables.table import Table
from rtlab.trials.proposal.from_logs import open_log
from rtlab.trials.proposal.nearby_logs import log_settings
from rtlab.trials.proposal.propose import propose
from tests.helpers import make_raw, rts_ms, save
from tests.trials.designs.common import DESIGNS
from tests.trials.designs.hard import (
    no_response_and_an_exponential_wait,
    no_response_and_catch_trials,
)
from tests.trials.designs.judge import verdict
from tests.trials.designs.session import recording_of, simulate

RTS_S = (0.2 + np.random.default_rng(0).lognormal(-1.5, 0.4, 60)).round(3)


def timeline(*steps, **columns):
    """Sixty trials, each made of steps: (names to cycle through, seconds after the step before).

    `columns` have an entry for each step: its sixty values, or "".
    """

    def interleaved(values):
        return np.column_stack([np.resize(value, 60) for value in values]).ravel()

    cells = {"marker": [names for names, _ in steps], **columns}
    cells = pd.DataFrame({name: interleaved(values).astype(str) for name, values in cells.items()})
    onsets_s = interleaved([gap_s for _, gap_s in steps]).cumsum()
    return recording_of(Events(onsets_s, Table("the timeline", cells)))


def proposed(recording):
    return [proposal.settings for proposal in propose([recording], [], Data())]


@pytest.mark.parametrize("design", DESIGNS)
def test_a_simulated_design_is_not_misread(design):
    assert verdict(simulate(design, seed=1)) in ("right", "one of two")


def test_a_mask_or_a_short_cue_gives_both_readings():
    codes = [str(code) for code in range(10, 20)]
    recording = timeline((codes, 3), ("5", 0.05), ("1", RTS_S - 0.05))
    picture, mask = propose([recording], [], Data())
    assert picture.settings == {"stimulus": codes, "response": ["1"]}
    np.testing.assert_allclose(picture.candidate.rt_ms, 1000 * RTS_S)
    assert mask.settings == {"stimulus": ["5"], "response": ["1"]}


@pytest.mark.parametrize("waits_s", [np.linspace(1, 2, 60), np.linspace(0.3, 0.7, 60), [0.3, 0.5]])
def test_a_jittered_wait_is_no_rt(waits_s):
    assert proposed(timeline(("1", 4), ("2", waits_s))) == []


def test_a_cue_with_catch_trials_is_no_stimulus_with_misses():
    assert verdict(simulate(no_response_and_catch_trials, seed=200)) == "right"


def test_a_delay_that_may_be_a_wait_is_doubted():
    session = simulate(no_response_and_an_exponential_wait, seed=200)
    assert verdict(session) in ("right", "wrong, but doubted")


def test_many_pictures_get_a_wildcard():
    pictures = [f"face_{number}.png" for number in range(60)]
    recording = timeline((pictures, 2), ("1", RTS_S))
    assert proposed(recording) == [{"stimulus": ["face_*.png"], "response": ["1"]}]


def test_an_rt_column_names_the_stimuli():
    recording = timeline(("1", 2), ("2", 1), rt=["", RTS_S], trial=["", np.arange(60)])
    assert proposed(recording) == [{"start": ["1"], "stimulus": ["2"], "rt_column": ["rt"]}]


@pytest.mark.parametrize("rt", [["", RTS_S, ""], ["", "", RTS_S], [RTS_S, RTS_S, RTS_S]])
def test_an_rt_on_another_row_does_not_make_that_a_stimulus(rt):
    recording = timeline(("1", 2), ("2", RTS_S), ("3", 0.5), rt=rt)
    assert proposed(recording) == [{"stimulus": ["1"], "response": ["2"]}]


def test_a_column_that_is_only_named_like_rts_is_passed_over():
    assert proposed(timeline(("1", 2), response_time=[1e6 + np.arange(60)])) == []


def test_a_code_that_is_sent_twice_is_one_stimulus():
    recording = timeline(("7", 2), ("7", 0.01), ("9", RTS_S - 0.01))
    assert proposed(recording) == [{"stimulus": ["7"], "response": ["9"]}]


def test_the_photodiode_is_the_stimulus_and_not_the_code_before_it():
    recording = timeline(("target", 2), ("Light", 0.02), ("9", RTS_S))
    (proposal,) = propose([recording], [], Data(stim_channel="light"))
    assert proposal.settings == {"stimulus": ["Light"], "response": ["9"]}


def test_a_code_that_another_column_names_as_a_stimulus_is_no_response():
    assert proposed(timeline(("1", 2), ("2", RTS_S), value=["", ""]))
    assert proposed(timeline(("1", 2), ("2", RTS_S), value=["", "target"])) == []


def test_no_code_is_tried_where_the_events_name_a_press():
    pressed = np.where(np.arange(60) % 7, "", "button_press")
    assert proposed(timeline(("1", 2), ("2", RTS_S), (pressed, 12 + 9 * RTS_S[::-1]))) == []


def test_too_few_trials_give_no_proposal():
    onsets_s = np.column_stack([np.full(10, 2), RTS_S[:10]]).cumsum()
    assert proposed(recording_of(Events.of_markers(onsets_s, ["go", "press"] * 10, ""))) == []


@pytest.mark.parametrize(
    ("name", "head"), [("raw.iqdat", "subject\tlatency"), ("task.xpd", "#Expyriment\nid\tRT")]
)
def test_the_logs_of_inquisit_and_expyriment_are_found(name, head):
    Path(name).write_text(head + "".join(f"\n1\t{rt_ms}" for rt_ms in rts_ms()))
    data = Data(path=str(save(make_raw(), "P1_raw.fif")))
    ((setting, sources),) = log_settings(find_sources(data)[0], data).items()
    assert open_log(setting, sources, data).rt_columns == [head.split()[-1].lower()]
