"""Which trials come out of a recording's markers, and why the others are dropped."""

from dataclasses import fields

import mne
import numpy as np
import pandas as pd
import pytest

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.reader import open_recording
from rtlab.trials.columns import OTHER_MARKER_COLUMNS, SCHEDULE_COLUMNS, TrialColumns
from rtlab.trials.scan import scan_recording
from rtlab.trials.validation import validation_error
from tests.helpers import MARKERS, dataset_of, make_raw, save, trials_of


def with_markers(markers, trials=8):
    """A recording of 3 s a trial, with the (onset, name) pairs of `markers`."""
    onsets_s, names = zip(*markers, strict=True)
    raw = make_raw(trials).set_annotations(mne.Annotations(onsets_s, 0, names))
    return save(raw, "a_raw.fif")


def with_waits(waits_s):
    markers = []
    for trial, wait_s in enumerate(waits_s):
        onset_s = 7 * trial + 6
        markers += [(onset_s - wait_s, "cue"), (onset_s, "go")]
    return with_markers(markers, trials=75)


def test_each_dropped_trial_has_its_reason():
    cases = [
        ("window outside recording", [(0.4, "go"), (0.8, "press")]),
        ("", [(3, "go"), (3.4, "press"), (3.6, "press")]),
        ("no response", [(6, "go")]),
        ("too fast", [(9, "go"), (9.05, "press")]),
        ("too slow", [(12, "go"), (13.5, "press")]),
        ("gap or bad segment", [(15.5, "boundary"), (16, "go"), (16.3, "press")]),
        ("no response", [(19, "go"), (19.1, "boundary"), (19.3, "press")]),
    ]
    path = with_markers([marker for _, markers in cases for marker in markers])
    table = trials_of(path, **MARKERS).table
    assert table["dropped"].tolist() == [reason for reason, _ in cases]
    assert table["rt_ms"][1] == pytest.approx(400)
    assert table["trial"].tolist() == list(range(1, 8))


@pytest.mark.parametrize(("waits_s", "window_s"), [([0.6] + [2.0] * 29, 2.0), ([5.0] * 30, 4.0)])
def test_the_automatic_window_is_what_95_percent_of_the_waits_reach(waits_s, window_s):
    path = with_waits(waits_s)
    assert trials_of(path, start="cue", stimulus="go").window_s == window_s
    table = trials_of(path, start="cue", stimulus="go", window_s="wait").table
    np.testing.assert_allclose((table["stop"] - table["first"]) / 200, waits_s)


def test_waits_too_short_for_a_window_are_refused():
    with pytest.raises(UserError, match=r"data\.window_s=1"):
        trials_of(with_waits([0.3] * 30), start="cue", stimulus="go")


def test_default_limits_that_drop_a_fifth_stop_and_stated_ones_do_not():
    markers = []
    for trial in range(6):
        markers += [(3 * trial + 2, "go"), (3 * trial + 2.5 + 0.2 * trial, "press")]
    path = with_markers(markers)
    assert "data.rt_max_ms=1500" in validation_error(trials_of(path, **MARKERS))
    assert validation_error(trials_of(path, **MARKERS, rt_max_ms=1000)) is None


@pytest.mark.parametrize(("name", "separator"), [("a_events.tsv", "\t"), ("a_raw_events.csv", ",")])
def test_a_marker_with_a_role_is_no_bad_segment(name, separator):
    rows = [
        (2, 0.5, "bad_word", 0.4),
        (5, 0.5, "edge_left", 0.4),
        (8, 0.5, "good", 0.4),
        (7.5, 0, "badge", None),
    ]
    events = pd.DataFrame(rows, columns=["onset", "duration", "trial_type", "rt"])
    events.to_csv(name, sep=separator, index=False)
    path = save(make_raw(4), "a_raw.fif")
    trials = trials_of(path, stimulus=["*_*", "good"], rt_column="rt", window_s=3.0)
    assert trials.table["dropped"].tolist() == ["window outside recording", "", ""]


def test_finding_stimuli_leaves_the_recording_as_it_was():
    data = Data(path=str(with_markers([(3, "BAD_word")])), stimulus=("BAD_word",))
    (source,), _ = find_sources(data)
    recording = open_recording(source, data)
    assert not scan_recording(recording, source, data).spans
    assert len(recording.spans) == 1


def test_no_layer_adds_a_column():
    dataset = dataset_of(save(make_raw(4), "a_raw.fif"), **MARKERS)
    declared = [column.name for column in fields(TrialColumns)]
    assert list(dataset.table) == [*declared, *SCHEDULE_COLUMNS, *OTHER_MARKER_COLUMNS]


def test_copies_and_recordings_without_responses_are_named():
    save(make_raw(), "eeg/P01_raw.fif")
    save(make_raw(seed=1), "eeg/P02_raw.fif")
    raw = make_raw(seed=2)
    only_stimuli = raw.annotations[1::3]
    save(raw.set_annotations(only_stimuli), "eeg/P03_raw.fif")
    notes = " ".join(trials_of("eeg", **MARKERS).notes)
    assert "P01_raw, P02_raw hold the same signal or RTs" in notes
    assert "has a response in P03_raw" in notes


def test_epochs_that_are_too_short_are_named():
    raw = make_raw()
    events, names = mne.events_from_annotations(raw, {"go": 2}, verbose="ERROR")
    epochs = mne.Epochs(raw, events, names, -0.6, 0.6, None, verbose="ERROR")
    epochs.save("a-epo.fif", verbose="ERROR")
    trials = trials_of("a-epo.fif", **MARKERS)
    assert "Epochs end 0.6 s after" in " ".join(trials.notes)
    assert "data.window_s" in validation_error(trials)
