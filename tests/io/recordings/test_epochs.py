"""Epochs as a recording."""

import mne
import numpy as np

from rtlab.config.data import Reading
from rtlab.io.recordings.from_mne import from_epochs, from_raw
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


def test_projectors_act_the_same_on_raw_and_epochs():
    raw = make_raw(2).set_eeg_reference(projection=True, verbose="ERROR")
    volts = raw.get_data()[:, 300:500]
    referenced = (volts - volts.mean(axis=0))[[3, 1]]
    np.testing.assert_allclose(from_raw(raw, "", Reading()).read([3, 1], 300, 500), referenced)
    for applied in (True, False):
        epochs = mne.Epochs(raw, [[500, 0, 1]], tmin=-1, baseline=None, proj=applied, verbose=False)
        np.testing.assert_allclose(from_epochs(epochs, "").read([3, 1], 0, 200), referenced)
