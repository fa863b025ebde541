"""What a window holds."""

import numpy as np
import pytest

from rtlab.config.signal import Preprocess
from tests.helpers import CHANNELS, MARKERS, dataset_of, make_raw, save


def inputs_of(raw, kind, preprocess=None):
    return dataset_of(save(raw, "a_raw.fif"), kind, preprocess, **MARKERS).x


@pytest.mark.parametrize("kind", ["periodogram", "features", "covariance", "waveform"])
def test_nothing_from_the_stimulus_onwards_reaches_a_trials_input(kind):
    raw = make_raw(6)
    third_stimulus = round(8.5 * 200)
    before = inputs_of(raw, kind)

    later = raw._data[:, third_stimulus:]
    later[:] = np.random.default_rng(1).normal(0, 1e-3, later.shape)
    np.testing.assert_array_equal(inputs_of(raw, kind)[:3], before[:3])

    raw._data[:, third_stimulus - 1] += 1e-4
    assert not np.array_equal(inputs_of(raw, kind)[2], before[2])


def test_bad_segments_missing_samples_and_amplitude_drop_only_their_trials():
    raw = make_raw(6)
    raw.annotations.append(4.0, 0.6, "BAD_cough")
    raw._data[2, round(8.2 * 200)] = np.nan
    raw._data[3, round(11.2 * 200)] = 900e-6
    dropped = dataset_of(save(raw, "a_raw.fif"), **MARKERS, reject_uv=500).table["dropped"]
    assert dropped.tolist() == ["", "gap or bad segment", "missing samples", "amplitude", "", ""]


def test_a_cohort_may_differ_in_channels_order_and_rate():
    raw = make_raw(6, 128.0)
    save(raw, "eeg/s1_raw.fif")
    other = raw.copy().resample(512, verbose="ERROR")
    other.reorder_channels(CHANNELS[:0:-1])
    other.rename_channels({"Cz": "EEG CZ-REF"})
    save(other, "eeg/s2_raw.fif")

    dataset = dataset_of("eeg", **MARKERS)
    assert list(dataset.recipe.channels) == CHANNELS[1:]
    assert "Fp1" in " ".join(dataset.trials.notes)
    assert np.median(np.abs(dataset.x[:6] - dataset.x[6:])) < 0.02


def test_a_reference_is_subtracted():
    raw = make_raw(4, 128.0)
    plain = inputs_of(raw, "waveform")
    referenced = inputs_of(raw, "waveform", Preprocess(reference=("Fz", "Oz")))
    reference = plain[:, [1, 7]].mean(axis=1, keepdims=True)
    np.testing.assert_allclose(referenced, plain - reference, atol=1e-3)


def test_a_bad_channel_is_rebuilt():
    raw = make_raw(4, 128.0)
    plain = inputs_of(raw, "waveform")
    raw._data[3] *= 100
    raw.info["bads"] = ["Cz"]
    mended = inputs_of(raw, "waveform")
    assert mended[:, 3].std() < plain[:, 3].std()
    np.testing.assert_allclose(mended[:, :3], plain[:, :3], atol=1e-3)


@pytest.mark.parametrize(("name", "dropped"), [("BAD_blink", ""), ("BAD boundary", "no response")])
def test_only_a_break_parts_a_stimulus_from_its_response(name, dropped):
    raw = make_raw(2)
    raw.annotations.append(2.6, 0.005, name)
    table = dataset_of(save(raw, "a_raw.fif"), **MARKERS).table
    assert table["dropped"].tolist() == [dropped, ""]
