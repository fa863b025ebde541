"""An offline high-pass is told from an amplifier's own."""

import mne
import numpy as np
import pytest

from rtlab.io.recordings import filters
from tests.helpers import MARKERS, make_raw, save, trials_of

HALF_HZ = "a high-pass filter at 0.5 Hz"


def test_mnes_own_high_pass_is_offline_and_its_low_pass_does_not_leak():
    raw = make_raw().filter(0.5, 40, verbose="ERROR")
    trials = trials_of(save(raw, "a_raw.fif"), **MARKERS)
    assert trials.filters("leaking") == [HALF_HZ]
    assert trials.filters("offline") == ["a low-pass filter at 40 Hz"]
    assert trials_of(save(make_raw(), "b_raw.fif"), **MARKERS).scans[0].filters == {}


def test_the_filter_in_an_edf_header_is_the_amplifiers():
    pytest.importorskip("edfio")
    make_raw().filter(0.5, None, verbose="ERROR").export("a.edf", verbose="ERROR")
    assert trials_of("a.edf", **MARKERS).scans[0].filters == {HALF_HZ: "amplifier"}


@pytest.mark.parametrize("detrend", [None, 0, 1])
def test_detrended_epochs_show_it(detrend):
    raw = make_raw()
    events, codes = mne.events_from_annotations(raw, {"go": 1}, verbose="ERROR")
    epochs = mne.Epochs(raw, events, codes, -1, 1, None, detrend=detrend, verbose="ERROR")
    epochs.save("a-epo.fif", verbose="ERROR")
    assert bool(trials_of("a-epo.fif", **MARKERS).filters("leaking")) == (detrend == 1)


@pytest.mark.parametrize(
    ("command", "kind"),
    [
        ("EEG = pop_eegfiltnew(EEG, 'locutoff',0.5,'hicutoff',40,'plotfreqz',1);", "leaking"),
        ("EEG = pop_eegfiltnew(EEG, 0.5, [], 1650, 0, [], 0);", "leaking"),
        ("EEG = pop_basicfilter(EEG, 1:30, 'Cutoff', 0.5, 'Filter', 'highpass');", "leaking"),
        ("EEG = pop_eegfiltnew(EEG, 'locutoff',0.5,'minphase',1);", "offline"),
        ("EEG = pop_eegfiltnew(EEG, [], 40);", None),
        ("EEG = pop_eegfiltnew(EEG, 'locutoff',48,'hicutoff',52,'revfilt',1);", None),
    ],
)
def test_eeglabs_history(command, kind):
    history = f"EEG = eeg_checkset( EEG );\n{command}"
    assert filters.of_eeglab(history) == ({HALF_HZ: kind} if kind else {})


def test_fieldtrips_settings():
    steps = [{"hpfilter": "no", "hpfreq": 1}, {"bpfilter": "yes", "bpfreq": np.array([[0.5, 30]])}]
    assert filters.of_fieldtrip(steps) == {HALF_HZ: "leaking"}


@pytest.mark.parametrize(
    ("key", "kind"), [("SoftwareFilters", "leaking"), ("HardwareFilters", "amplifier")]
)
def test_a_bids_sidecar_says_who_filtered(key, kind):
    description = {key: {"Highpass RC filter": {"Half amplitude cutoff (Hz)": 0.5}}}
    assert filters.with_sidecar({HALF_HZ: "leaking"}, description) == {HALF_HZ: kind}
    assert filters.with_sidecar({}, {key: "n/a"}) == {}
