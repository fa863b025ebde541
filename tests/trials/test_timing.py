"""Repeated codes, the stimulus's delay and the lead."""

import mne
import numpy as np
import pytest
from scipy.signal import detrend

from rtlab.errors import UserError
from tests.helpers import MARKERS, dataset_of, make_raw, rts_ms, save, trials_of
from tests.io.recordings.formats.writers import write_epochs

GO_S = 3 * np.arange(6) + 2.5


@pytest.mark.parametrize("lags_s", [[0.005], [0.017, 0.034], [0.06]])
def test_a_code_sent_again_is_one_stimulus(lags_s):
    raw = make_raw(6)
    for lag_s in lags_s:
        raw.annotations.append(GO_S[1:] + lag_s, 0, "go")
    trials = trials_of(save(raw, "a_raw.fif"), **MARKERS, start="cue")
    np.testing.assert_allclose(trials.table["onset_s"], GO_S, atol=1e-5)
    np.testing.assert_allclose(trials.table["rt_ms"], rts_ms(6), atol=0.01)
    np.testing.assert_allclose(trials.table["wait_s"], 1.5, atol=1e-5)
    assert "come again" in " ".join(trials.notes)


@pytest.mark.parametrize(("name", "lag_s"), [("go", 0.1), ("go2", 0.05)])
def test_a_rapid_stream_or_another_code_is_no_repeat(name, lag_s):
    raw = make_raw(6)
    raw.annotations.append(GO_S + lag_s, 0, name)
    trials = trials_of(save(raw, "a_raw.fif"), stimulus="go*", response="press")
    assert len(trials.table) == 12
    assert not trials.notes


@pytest.mark.parametrize("is_epoched", [False, True])
def test_the_delay_and_the_lead_move_the_window(is_epoched, tmp_path):
    raw = make_raw(6, 100.0)
    path = write_epochs(raw, tmp_path) if is_epoched else save(raw, "a_raw.fif")
    dataset = dataset_of(path, "waveform", **MARKERS, stimulus_delay_ms=40, lead_s=0.2)

    stops = np.round(100 * (GO_S + 0.04 - 0.2)).astype(int)
    expected_uv = [raw.get_data()[:, stop - 100 : stop] * 1e6 for stop in stops]
    np.testing.assert_allclose(dataset.x, detrend(expected_uv), atol=0.02)
    np.testing.assert_allclose(dataset.table["rt_ms"], rts_ms(6) - 40, atol=0.01)


@pytest.mark.parametrize("window_s", ["auto", "wait"])
def test_a_lead_keeps_the_window_after_the_start_marker(window_s):
    path = save(make_raw(6), "a_raw.fif")
    settings = {**MARKERS, "start": "cue", "window_s": window_s}
    table = trials_of(path, **settings, lead_s=0.5, stimulus_delay_ms=100).table
    np.testing.assert_array_equal(table["first"], 200 * (GO_S - 1.5))
    np.testing.assert_array_equal(table["stop"], np.round(200 * (GO_S - 0.4)))


def test_a_lead_that_leaves_no_window_is_named():
    with pytest.raises(UserError, match=r"data.lead_s=1.2"):
        trials_of(save(make_raw(6), "a_raw.fif"), **MARKERS, start="cue", lead_s=1.2)


@pytest.mark.parametrize("moved", [{"lead_s": 1.3}, {"stimulus_delay_ms": 900}])
def test_a_window_never_comes_from_another_epoch(moved):
    epochs = mne.Epochs(make_raw(6), event_id="go", tmin=-1.2, tmax=0.2, verbose="ERROR")
    epochs.save("a-epo.fif", verbose="ERROR")
    table = trials_of("a-epo.fif", stimulus="go", window_s=0.5, **moved).table
    assert len(table) == 6
    assert (table["unusable"] != "").all()
