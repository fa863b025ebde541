"""Each window is read once, and the fingerprint covers its samples."""

from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtlab.config.signal import ROBUST, Datamodule, Preprocess
from rtlab.io.recordings.recording import array_reader
from rtlab.representations import recording_cache
from rtlab.representations.dataset import log_periodograms, make_dataset
from rtlab.representations.read_once import WindowReader
from rtlab.trials import scan
from tests.helpers import MARKERS, dataset_of, make_raw, save, trials_of

SIGNAL = np.random.default_rng(0).normal(size=(4, 60)).astype(np.float32)
BOUNDS = [[5, 15], [12, 22], [40, 50]]


def reader_of(signal):
    return WindowReader(Mock(read=array_reader(signal)), [0, 1, 3], BOUNDS)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.integers(0, 3), min_size=1), st.integers(0, 59), st.integers(1, 25))
def test_any_read_gives_the_samples_of_the_file_in_a_new_array(rows, start, length):
    reader = reader_of(SIGNAL)
    reader.read_all()
    stop = min(start + length, 60)
    reader.read(rows, start, stop)[:] = 0
    np.testing.assert_array_equal(reader.read(rows, start, stop), SIGNAL[rows, start:stop])


def test_the_checksum_follows_the_order_of_samples_and_channels():
    reversed_window = SIGNAL.copy()
    reversed_window[0, 40:50] = SIGNAL[0, 40:50][::-1]
    signals = [SIGNAL, reversed_window, SIGNAL[[1, 0, 2, 3]]]
    assert len({reader_of(signal).read_all() for signal in signals}) == len(signals)


def test_no_sample_is_read_twice(monkeypatch):
    raw = make_raw()
    times_read = np.zeros(raw.n_times, int)
    open_signal = recording_cache.open_signal

    def counting(*arguments):
        recording = open_signal(*arguments)

        def read(rows, start, stop):
            times_read[start:stop] += 1
            return recording.read(rows, start, stop)

        return replace(recording, read=read)

    monkeypatch.setattr(recording_cache, "open_signal", counting)
    dataset_of(save(raw, "a_raw.fif"), **MARKERS)
    assert times_read.max() == 1


def test_the_windows_are_freed_without_a_garbage_collection(monkeypatch):
    readers = []

    def remembering(*arguments):
        readers.append(WindowReader(*arguments))
        return readers[-1]

    monkeypatch.setattr(recording_cache, "WindowReader", remembering)
    dataset_of(save(make_raw(), "a_raw.fif"), **MARKERS)
    assert [len(reader._held) for reader in readers] == [0]


def test_the_fingerprint_changes_with_one_sample_that_the_file_id_misses(monkeypatch):
    monkeypatch.setattr(scan, "content_digest", lambda path: "the same sampled bytes")
    raw = make_raw()
    before = dataset_of(save(raw, "a_raw.fif"), **MARKERS).trials
    assert dataset_of("a_raw.fif", "covariance", **MARKERS).trials.fingerprint() == (
        before.fingerprint()
    )

    raw[1, before.table["first"][7] + 3] = 1e-6
    after = dataset_of(save(raw, "a_raw.fif"), **MARKERS).trials
    assert after.fingerprint() != before.fingerprint()
    assert after.trial_ids(after.table) == before.trial_ids(before.table)


@pytest.mark.parametrize("preprocess", [Preprocess(), ROBUST], ids=lambda each: each.name)
def test_the_spectra_of_the_same_pass_are_those_of_a_pass_of_their_own(preprocess, monkeypatch):
    path = save(make_raw(), "a_raw.fif")
    expected = dataset_of(path, preprocess=preprocess, **MARKERS).x
    with_trend = Datamodule("covariance", slow_potentials=True)
    cache_dir = Path("other_cache").absolute()
    dataset = make_dataset(trials_of(path, **MARKERS), preprocess, with_trend, cache_dir, True)

    monkeypatch.delattr(recording_cache, "open_signal")
    spectra = log_periodograms(dataset, cache_dir)
    np.testing.assert_array_equal(spectra[np.arange(len(expected))], expected)
