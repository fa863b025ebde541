import mne
import numpy as np
import pytest

from tests.helpers import MARKERS, dataset_of, make_raw, save

CAP = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "Cz", "Oz"]
IS_PLANTED = np.arange(30) % 2 == 0
TIMES_S = np.arange(60) / 200
BLINK = 150e-6 * np.hanning(60)
TENSION = 60e-6 * np.sin(2 * np.pi * 73 * TIMES_S)
MAINS = 60e-6 * np.sin(2 * np.pi * 50 * np.arange(200) / 200)


def indices_with(wave, channel, channels=CAP, before_s=0.7):
    raw = make_raw(channels=channels)
    signal = raw.get_data()
    for trial in np.flatnonzero(IS_PLANTED):
        first = round((3 * trial + 2.5 - before_s) * 200)
        signal[channels.index(channel), first : first + len(wave)] += wave
    planted = mne.io.RawArray(signal, raw.info, verbose="ERROR").set_annotations(raw.annotations)
    path = save(planted, "a_raw.fif")
    return dataset_of(path, window_s=1, channels=["Cz"], **MARKERS).artefacts


def separates(index):
    return index[IS_PLANTED].min() > index[~IS_PLANTED].max()


@pytest.mark.parametrize(
    ("wave", "channel", "channels", "column"),
    [
        (BLINK, "Fp1", CAP, "eye_power_0"),
        (TENSION, "T7", CAP, "muscle_power_0"),
        (BLINK, "VEOG", [*CAP, "VEOG"], "eye_power_0"),
        (TENSION, "EMG chin", [*CAP, "EMG chin"], "muscle_power_0"),
    ],
)
def test_an_index_sees_activity_in_the_window_and_none_after_it(wave, channel, channels, column):
    assert separates(indices_with(wave, channel, channels)[column])
    after = indices_with(wave, channel, channels, before_s=0)
    assert after.equals(indices_with(0 * wave, channel, channels))


def test_the_mains_is_no_muscle():
    assert not separates(indices_with(MAINS, "T7", before_s=1)["muscle_power_0"])


def test_a_slow_rate_or_a_far_montage_gives_no_index():
    path = save(make_raw(sfreq=80, channels=["Pz", "Oz"]), "a_raw.fif")
    assert dataset_of(path, window_s=1, **MARKERS).artefacts.isna().all(axis=None)
