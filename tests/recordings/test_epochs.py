"""Epochs as a recording."""

import mne

from rtlab.recordings.from_mne import from_epochs
from tests.helpers import make_raw


def epochs_around_go(n_trials):
    raw = make_raw(n_trials)
    events, codes = mne.events_from_annotations(raw, verbose="ERROR")
    return mne.Epochs(raw, events, {"go": codes["go"]}, -1, 1, preload=True, verbose="ERROR")


def test_dropped_epochs_count_and_ignored_events_do_not():
    epochs = epochs_around_go(5).drop([1, 4], verbose="ERROR")
    epochs.save("a-epo.fif", verbose="ERROR")
    recording = from_epochs(mne.read_epochs("a-epo.fif", verbose="ERROR"), "a")
    assert recording.epochs_kept == [True, False, True, True, False]


def test_of_reordered_epochs_it_is_unknown_which_were_kept():
    assert from_epochs(epochs_around_go(3)[[2, 0, 1]], "a").epochs_kept is None
