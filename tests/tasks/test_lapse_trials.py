import mne
import numpy as np
import pandas as pd
import pytest

from rtlab.config.data import Data
from rtlab.config.fitting import TaskSettings
from rtlab.config.parse import build
from rtlab.errors import UserError
from rtlab.io.recordings.from_mne import from_epochs, from_raw
from rtlab.io.recordings.recording import Source
from rtlab.tasks import make_task
from rtlab.trials.scan import scan_recording
from rtlab.trials.survey import Survey
from rtlab.trials.trials import make_trials
from tests.helpers import ROOT


def raw_with(rts_ms, names=None, tail_s=2.0):
    """A stimulus every 3 s, and a `press` for each RT that is a number."""
    onsets_s = 2.0 + 3 * np.arange(len(rts_ms))
    presses_s = onsets_s + np.array(rts_ms) / 1000
    presses_s = presses_s[np.isfinite(presses_s)]
    signal = np.zeros((1, round(100 * (onsets_s[-1] + tail_s))))
    raw = mne.io.RawArray(signal, mne.create_info(["Cz"], 100, "eeg"), verbose="ERROR")
    markers = [*(names or ["go"] * len(rts_ms)), *["press"] * len(presses_s)]
    return raw.set_annotations(mne.Annotations([*onsets_s, *presses_s], 0, markers))


def epochs_with(**metadata):
    table = pd.DataFrame(metadata)
    info = mne.create_info(["Cz"], 100, "eeg")
    windows = np.zeros((len(table), 1, 100))
    return mne.EpochsArray(windows, info, tmin=-1, metadata=table, verbose="ERROR")


def lapse_trials(*objects, task=None, **values):
    is_raw = isinstance(objects[0], mne.io.BaseRaw)
    markers = {"stimulus": "*go", "response": "press"} if is_raw else {"stimulus": "1"}
    data = build(Data, markers | values)
    scans = []
    for number, each in enumerate(objects):
        recording = from_raw(each, "raw", data) if is_raw else from_epochs(each, "epochs")
        scans.append(scan_recording(recording, Source(ROOT, f"r{number}", str(number)), data))
    return make_trials(
        Survey(scans), data, make_task(build(TaskSettings, {"name": "lapse", **(task or {})}))
    )


def test_missed_and_slow_trials_are_lapses_also_past_the_rt_limit():
    table = lapse_trials(raw_with([300, 500, 510, np.nan, 1800, 50, 400])).table

    np.testing.assert_equal(table["lapse"].to_numpy(), [0, 0, 1, 1, 1, np.nan, 0])
    assert table["dropped"].tolist() == ["", "", "", "", "", "too fast", ""]
    follows_lapse = table["previous_outcome"].str.contains("lapse")
    assert np.flatnonzero(follows_lapse).tolist() == [3, 4, 5]
    assert (table["pace_s"] == 3).all()


def test_a_response_that_was_not_recorded_is_no_lapse():
    cut_off = raw_with([300, np.nan, np.nan], tail_s=0.3)
    without_responses = raw_with([np.nan, np.nan])
    table = lapse_trials(cut_off, without_responses).table

    assert table["dropped"].tolist() == ["", "", *["no response"] * 3]


def test_any_rule_names_a_lapse_with_no_rt_also_where_a_column_is_constant():
    varied = epochs_with(detected=[1, 0, 1, 1], kss=[3, 3, 8, 7])
    constant = epochs_with(detected=[0, 0], kss=[1, 1])
    table = lapse_trials(varied, constant, task={"lapse_if": ["detected=0", "kss>7"]}).table

    assert table["lapse"].tolist() == [0, 1, 1, 0, 1, 1]
    assert (table["dropped"] == "").all()
    assert table["pace_s"].isna().all()  # epochs do not say how far apart they were


def test_empty_cells_are_named_and_a_misspelt_rule_is_refused():
    epochs = epochs_with(correct=[1, 0, np.nan, 1])
    trials = lapse_trials(epochs, task={"lapse_if": "correct=0"})
    assert trials.table["lapse"].tolist() == [0, 1, 0, 0]
    assert any("correct is empty in 1 trial" in note for note in trials.notes)

    with pytest.raises(UserError, match="no trial has the value of correct=no"):
        lapse_trials(epochs, task={"lapse_if": "correct=no"})
    with pytest.raises(UserError, match="Did you mean correct"):
        lapse_trials(epochs, task={"lapse_if": "corect=0"})


def test_a_stimulus_that_asks_for_no_response_is_cautioned_until_it_is_filtered_out():
    rts_ms = [300, 350, np.nan] * 12
    rts_ms[0], rts_ms[2] = np.nan, 280  # a miss, and a press by mistake
    raw = raw_with(rts_ms, ["go", "go", "nogo"] * 12)

    (caution,) = lapse_trials(raw).cautions
    assert "marker=nogo is almost never answered (92% of 12)" in caution
    assert "data.filter=[marker!=nogo]" in caution

    filtered = lapse_trials(raw, filter="marker!=nogo")
    assert filtered.cautions == ()
    assert filtered.table["lapse"].sum() == 1


def test_a_threshold_that_most_responses_pass_is_cautioned():
    (caution,) = lapse_trials(raw_with([400, 700, 800, 900])).cautions
    assert caution.startswith("75% of the responses are slower")


def test_only_the_very_column_of_a_rule_is_spared_the_caution():
    is_catch = np.arange(36) % 3 == 0
    kinds = np.where(is_catch, "catch", "touch")

    with_kinds = epochs_with(stim=kinds, stim_seen=np.where(is_catch, 0, 1))
    (caution,) = lapse_trials(with_kinds, task={"lapse_if": "stim_seen=0"}).cautions
    assert "stim=catch is almost always a lapse" in caution

    without_kinds = epochs_with(**{"Was Seen": np.where(is_catch, 0, 1)})
    assert lapse_trials(without_kinds, task={"lapse_if": "Was Seen=0"}).cautions == ()


def test_a_cohort_without_any_rt_is_not_said_to_have_lost_some():
    with_stimuli = epochs_with(detected=[1, 0, 1, 1])
    without_stimuli = epochs_with(detected=[1, 0])
    without_stimuli.events[:, 2] = 2
    without_stimuli.event_id = {"2": 2}
    notes = lapse_trials(with_stimuli, without_stimuli, task={"lapse_if": "detected=0"}).notes

    assert "No stimulus occurs in r1." in notes
    assert not any("has a response" in note for note in notes)
