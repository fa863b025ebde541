"""Markers from a second trigger channel or a photodiode."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtlab.errors import UserError
from rtlab.io.recordings.photodiode import find_pulses
from tests.helpers import make_raw, rts_ms, save, trials_of

STIMULI = 500 + 600 * np.arange(6)  # the samples of `go` in make_raw(6)


def light(width, flickers=False, noise=0.03):
    levels = np.zeros(4000)
    for start in STIMULI:
        levels[start : start + width] = np.arange(width) % 4 < 2 if flickers else 1
    return levels + np.random.default_rng(0).normal(0, noise, len(levels))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(2, 250), st.booleans(), st.sampled_from([1e-3, -1e-3, 800]), st.floats(-5, 5))
def test_each_flash_is_one_pulse(width, flickers, gain, offset):
    pulses = find_pulses(light(width, flickers) * gain + offset, 200)
    assert pulses.starts.tolist() == STIMULI.tolist()


def test_a_light_that_is_mostly_on_still_rises():
    assert find_pulses(light(480), 200).starts.tolist() == STIMULI.tolist()


def with_channels(raw, kind, **levels):
    info = mne.create_info(list(levels), 200, kind)
    more = mne.io.RawArray(list(levels.values()), info, verbose="ERROR")
    return raw.add_channels([more], force_update_info=True)


def presses():
    codes = np.zeros(4000)
    codes[STIMULI + (rts_ms(6) / 5).astype(int)] = 4
    return codes


@pytest.mark.parametrize("kind", ["fif", "edf", "csv", "events", "epochs"])
def test_a_photodiode_adds_to_the_other_markers(kind):
    raw = with_channels(make_raw(6), "eeg", Sensor=light(20) * 1e-3)
    path = "a_raw.fif"
    response = "press"
    save(raw, path)
    if kind == "edf":
        path = "a.edf"
        raw.export(path, verbose="ERROR")
    elif kind == "csv":
        path, response = "a.csv", "4"
        table = pd.DataFrame(raw.get_data().T * 1e6, raw.times, raw.ch_names)
        table.assign(Marker=presses()).to_csv(path, index_label="timestamps")
    elif kind == "events":
        path = save(raw.set_annotations(None), "a_eeg.fif")
        rows = [f"{onset / 200}\tpress" for onset in np.flatnonzero(presses())]
        Path("a_events.tsv").write_text("\n".join(["onset\ttrial_type", *rows]))
    elif kind == "epochs":
        path = "a-epo.fif"
        events = [[sample - 8, 0, 1] for sample in STIMULI]
        epochs = mne.Epochs(raw, events, tmin=-1.2, tmax=1, baseline=None, verbose="ERROR")
        epochs.save(path, verbose="ERROR")

    trials = trials_of(path, stim_channel="sensor", stimulus="Sensor", response=response)
    np.testing.assert_allclose(trials.table["rt_ms"], rts_ms(6), atol=0.01)


def test_a_chosen_trigger_channel_replaces_the_others():
    task = presses()
    task[STIMULI] = 1
    device = (np.arange(4000) % 90 == 5).astype(float)
    path = save(with_channels(make_raw(6), "stim", STI101=device, STI102=task), "a_raw.fif")
    trials = trials_of(path, stim_channel="STI102", stimulus="1", response="4")
    np.testing.assert_allclose(trials.table["rt_ms"], rts_ms(6))

    with pytest.raises(UserError, match=r"no channel 'Photo'\. It has: STI101, STI102"):
        trials_of(path, stim_channel="Photo", stimulus="1")
    with pytest.raises(UserError, match="neither codes nor pulses"):
        trials_of(path, stim_channel="Cz", stimulus="Cz")


@pytest.mark.parametrize("name", ["Light", "1"])
@pytest.mark.parametrize("path", ["a_raw.fif", "a.csv"])
def test_an_on_off_line_adds_to_the_other_codes(path, name):
    port = presses()
    port[STIMULI - 6] = 1
    raw = with_channels(make_raw(6), "stim", Trigger=port, Light=light(20, noise=0))
    save(raw.set_annotations(None), "a_raw.fif")
    table = pd.DataFrame(raw.get_data().T, raw.times, raw.ch_names)
    table.to_csv("a.csv", index_label="timestamps")
    trials = trials_of(path, stim_channel="Light", stimulus=name, response="4")
    np.testing.assert_allclose(trials.table["rt_ms"], rts_ms(6), atol=0.01)
