"""What is no EEG is told by its name, its unit or its signal, in any format."""

from pathlib import Path

import numpy as np
import pytest
from edfio import Edf, EdfSignal

from rtlab.io.recordings.channels import describe_channels
from tests.io.recordings.formats.test_edf_records import opened

N_SAMPLES = 2000
UNIX_TIMES_S = 1.7e9 + np.arange(N_SAMPLES) / 250


def noise(n_channels):
    return np.random.default_rng(0).normal(0, 10, (n_channels, N_SAMPLES))


def eeg_names(channels):
    return [channel.name for channel in channels if channel.kind == "eeg"]


def edf_of(labels, values):
    signals = [
        EdfSignal(np.array(row, float), 250, label=label, physical_dimension="uV")
        for label, row in zip(labels, values, strict=True)
    ]
    Edf(signals).write("a.edf")
    return opened("a.edf")


def test_by_name():
    others = ["GYR X", "CNT", "BAT", "VALID", "CQ_AF3", "EQ.T7", "AF3 quality", "POW.T7.Alpha"]
    assert len(eeg_names(describe_channels(["AF3", "T7", *others]))) == 2


@pytest.mark.parametrize("eeg_unit", ["uV", "\x83V", "counts", ""])
def test_by_unit(eeg_unit):
    units = [eeg_unit] * 3 + ["deg/s", "%"]
    channels = describe_channels([f"Ch{number}" for number in range(1, 6)], units=units)
    assert eeg_names(channels) == ["Ch1", "Ch2", "Ch3"]


def test_a_counter_and_a_state_by_their_signal_but_no_flat_electrode():
    counter = np.arange(N_SAMPLES) % 128
    state = np.arange(N_SAMPLES) // 300
    recording = edf_of(
        ["left", "right", "flat", "n", "level"], [*noise(2), 0 * state, counter, state]
    )
    assert eeg_names(recording.channels) == ["left", "right", "flat"]
    assert "by their signal: n, level." in " ".join(recording.notes)


def test_a_unicorn_without_labels_has_eight_channels():
    values = [*noise(14), np.full(N_SAMPLES, 80), np.arange(N_SAMPLES), np.ones(N_SAMPLES)]
    recording = edf_of([f"Ch{number}" for number in range(1, 18)], values)
    assert len(eeg_names(recording.channels)) == 8


def test_a_markers_type_and_index_give_way_to_its_value():
    codes = np.zeros((3, N_SAMPLES))
    codes[:, 500], codes[:, 900] = (1, 1, 7), (2, 1, 8)
    recording = edf_of(["Fz", "MarkerIndex", "MarkerType", "MarkerValueInt"], [*noise(1), *codes])
    assert recording.events.table["marker"].tolist() == ["7", "8"]


@pytest.mark.parametrize(("last_four", "n_eeg"), [(noise(4), 8), (np.full((4, N_SAMPLES), 5e5), 4)])
def test_brainflow_tells_a_brainbit_from_a_crown(last_four, n_eeg):
    zeros = np.zeros(N_SAMPLES)
    columns = [np.arange(N_SAMPLES), *noise(4), *last_four, zeros, UNIX_TIMES_S, zeros]
    np.savetxt("a.csv", np.column_stack(columns), "%.6f", "\t")
    assert len(eeg_names(opened("a.csv").channels)) == n_eeg


@pytest.mark.parametrize("counter_first", [False, True])
def test_a_unicorn_csv_of_19_columns_without_a_header(counter_first):
    state = [np.full(N_SAMPLES, 80), np.arange(N_SAMPLES)][:: -1 if counter_first else 1]
    trigger = 7 * (np.arange(N_SAMPLES) == 500)
    columns = [*noise(14), *state, np.ones(N_SAMPLES), np.full(N_SAMPLES, 4), trigger]
    np.savetxt(Path("a.csv"), np.column_stack(columns), "%.3f", ",")
    recording = opened("a.csv")
    assert len(eeg_names(recording.channels)) == 8
    assert recording.events.onsets_s.tolist() == [2]
