"""What the steps promise together: causality, and one result for the same samples."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtlab.cli.composing import Composer
from rtlab.config.signal import ROBUST
from rtlab.preprocessing.cleaner import methods_sentences
from tests.preprocessing.signals import CAP, SFREQ, background, cleaner_of, field

EVERY_STEP = replace(ROBUST, reference=("laplacian",), highpass_hz=1, lowpass_hz=40)
NAMES = [*CAP, "VEOG"]


def dirty_signal():
    blinks = np.tile(np.r_[np.zeros(530), 200 * np.hanning(70)], 20)
    eeg = background(60) + field("Fpz") * blinks
    eeg[5] *= 9
    return np.vstack([eeg, 2 * blinks])


SIGNAL = dirty_signal()


@settings(max_examples=25)
@given(
    stop=st.integers(300, SIGNAL.shape[1] - 1),
    value=st.sampled_from([0, 1e4, np.nan]),
    epoch_zeros_s=st.sampled_from([(), tuple(np.arange(1.5, 60, 2.5))]),
)
def test_no_sample_from_the_stimulus_on_changes_a_window(stop, value, epoch_zeros_s):
    changed = SIGNAL.copy()
    changed[::2, stop:] = value
    windows = [
        cleaner_of(signal, EVERY_STEP, NAMES, epoch_zeros_s=epoch_zeros_s).clean(stop - 300, stop)
        for signal in (SIGNAL, changed)
    ]
    np.testing.assert_array_equal(windows[0].samples_uv, windows[1].samples_uv)


@settings(max_examples=10)
@given(st.lists(st.integers(300, SIGNAL.shape[1]), min_size=2, max_size=5))
def test_a_window_does_not_depend_on_which_others_were_cleaned(stops):
    cleaner = cleaner_of(SIGNAL, ROBUST, NAMES)
    *_, after_others = [cleaner.clean(stop - 300, stop) for stop in stops]
    first = cleaner_of(SIGNAL, ROBUST, NAMES).clean(stops[-1] - 300, stops[-1])
    np.testing.assert_array_equal(after_others.samples_uv, first.samples_uv)


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, 1e30])
def test_faulty_samples_spoil_only_their_own_windows(value):
    signal = SIGNAL.copy()
    signal[:, :4100] = value
    signal[:, 4100::2] += 1
    cleaner = cleaner_of(signal, ROBUST, NAMES)
    faulty = cleaner.clean(3000, 3300)
    assert faulty is None or faulty.ptp_uv == 0
    assert 10 < cleaner.clean(4200, 4500).ptp_uv < 150


def test_an_eog_channel_without_samples_costs_no_window():
    signal = SIGNAL.copy()
    signal[-1] = np.nan
    with_eog = cleaner_of(signal, ROBUST, NAMES).clean(4200, 4500)
    without = cleaner_of(signal[:-1]).clean(4200, 4500)
    np.testing.assert_allclose(with_eog.samples_uv, without.samples_uv, atol=1e-3)


def test_memory_does_not_grow_with_the_recording():
    cleaner = cleaner_of(np.tile(SIGNAL, 15), ROBUST, NAMES)
    held = []
    tracemalloc.start()
    for minutes in range(1, 16):
        cleaner.clean(minutes * 60 * SFREQ - 300, minutes * 60 * SFREQ)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < 1.2 * held[5]


def test_the_recommended_experiment_cleans_as_the_reports_preview_does():
    assert Composer().settings(["experiment=recommended"]).preprocess == ROBUST


def test_the_methods_state_each_step_in_its_order():
    words = ["Line noise", "splines", "EOG", "re-referenced", "subspace", "high-pass", "Laplacian"]
    sentences = methods_sentences(EVERY_STEP)
    for word, sentence in zip([*words, "trend"], sentences, strict=True):
        assert word in sentence
