"""CSV signals as headsets' apps save them."""

import numpy as np
import pandas as pd
import pytest

from rtlab.config.data import Files, Reading
from rtlab.errors import UserError
from rtlab.io.recordings.clock import Span
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.reader import open_recording
from rtlab.preprocessing.quality import signal_quality
from tests.helpers import CHANNELS

N_SAMPLES = 5120
TIMES_S = np.arange(N_SAMPLES) / 256
CLOCKS = {
    "s": TIMES_S,
    "rounded": TIMES_S.round(3),
    "µs": 1.7e15 + TIMES_S * 1e6,
    "whole seconds": (TIMES_S + 0.4) // 1,
    "bursts": np.repeat(TIMES_S[::16], 16) + TIMES_S % 0.0625 / 100,
}


def headset_table(more_columns):
    signal_uv = np.random.default_rng(0).normal(0, 10, (N_SAMPLES, 4))
    table = pd.DataFrame(signal_uv, columns=["TP9", "AF7", "AF8", "TP10"])
    return table.assign(**more_columns)


def opened(table, sfreq_hz=None):
    table.to_csv("a.csv", index=False)
    sources, _ = find_sources(Files(path="a.csv"))
    return open_recording(sources[0], Reading(sfreq_hz=sfreq_hz))


def sparse_column(values_by_row):
    return pd.Series(values_by_row, dtype=object).reindex(range(N_SAMPLES))


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_rate_of_a_csv_from_its_timestamps(clock):
    recording = opened(headset_table({"timestamps": CLOCKS[clock]}))
    assert recording.sfreq == 256
    assert recording.spans == []


def test_lost_packets_are_gaps_and_leave_the_rate_alone():
    arrived = np.arange(N_SAMPLES) % 40 < 34
    recording = opened(headset_table({"Time:256Hz": TIMES_S})[arrived])
    assert recording.sfreq == 256
    assert [span.start for span in recording.spans] == list(range(34, 40 * 127, 40))


@pytest.mark.parametrize("start", [1.7e9, 1.7e12], ids=["s", "ms"])
def test_a_row_a_second_is_no_eeg(start):
    stamps = start + np.arange(N_SAMPLES) * start / 1.7e9
    with pytest.raises(UserError, match="no EEG: its rows come at 1 Hz"):
        opened(headset_table({"time": stamps}))


def test_a_marker_on_its_own_row_within_a_gap_lands_by_its_time():
    table = headset_table({"time": TIMES_S})
    marker = pd.DataFrame({"time": [1.5], "Elements": ["go"]})
    recording = opened(pd.concat([table[:256], marker, table[512:]]))
    assert recording.events.onsets_s == pytest.approx([1.5])


def test_a_long_gap_makes_no_channel_look_flat_or_clipped():
    table = headset_table({"time": TIMES_S})
    table[["TP9", "AF7", "AF8", "TP10"]] += 800
    recording = opened(table.drop(range(500, 4000)))
    seconds = [(first, first + 200) for first in range(0, recording.n_samples - 200, 200)]
    quality = signal_quality(recording, range(len(recording.channels)), seconds)
    assert quality.sds_uv
    assert quality.suspects == []


@pytest.mark.parametrize("unit", ["ms", "-"])
def test_a_row_of_units_is_no_sample(unit):
    table = headset_table({"time": TIMES_S * 1000})
    units = pd.DataFrame([[*["uV" if unit == "ms" else unit] * 4, unit]], columns=table.columns)
    recording = opened(pd.concat([units, table]))
    assert (recording.sfreq, recording.n_samples) == (256, N_SAMPLES)


def test_a_count_of_samples_needs_a_rate():
    table = headset_table({"time": np.arange(N_SAMPLES)})
    with pytest.raises(UserError, match=r"data\.sfreq_hz"):
        opened(table)
    assert opened(table, sfreq_hz=256).sfreq == 256


def test_a_contradicted_rate_is_said():
    recording = opened(headset_table({"time": TIMES_S}), sfreq_hz=500)
    assert "timestamps give 256 Hz" in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("columns", "markers"),
    [
        (
            {
                "MarkerIndex": sparse_column({256: 3}),
                "MarkerType": sparse_column({256: 1}),
                "MarkerValue": sparse_column({256: 7, 512: 1}),
            },
            ["7", "1"],
        ),
        (
            {
                "Event Id": sparse_column({256: 7, 512: 1}),
                "Event Date": sparse_column({256: 1.0, 512: 2.0}),
            },
            ["7", "1"],
        ),
        ({"Marker": sparse_column({256: 1.1, 512: 1.2})}, ["1.1", "1.2"]),
    ],
)
def test_only_a_csvs_markers_are_markers(columns, markers):
    events = opened(headset_table({"time": TIMES_S, **columns})).events
    assert events.table["marker"].tolist() == markers
    assert events.onsets_s.tolist() == [1, 2]


def test_a_csv_with_rows_for_markers_a_boundary_and_a_unit():
    labels = [f"{name} (mV)" for name in CHANNELS[:4]]
    signal = pd.DataFrame(np.ones((100, 4)), columns=labels)
    rows = [
        signal[:30],
        pd.DataFrame({"Elements": ["go"]}),
        signal[30:60],
        pd.DataFrame({"Elements": ["boundary"]}),
        signal[60:],
    ]
    recording = opened(pd.concat(rows), sfreq_hz=100)

    assert recording.events.onsets_s.tolist() == [0.3, 0.6]
    assert recording.spans == [Span.break_before(60)]
    volts = recording.read([0], 0, recording.n_samples)
    np.testing.assert_allclose(volts, np.full((1, 100), 1e-3))


@pytest.mark.parametrize("name", ["seq", "Frame No", "index"])
def test_a_counter_of_any_usual_name_shows_a_gap(name):
    table = headset_table({name: np.arange(N_SAMPLES) % 256}).drop(range(700, 705))
    assert opened(table, 256).spans == [Span(700, 705)]


def test_empty_rows_that_may_be_lost_samples_are_told():
    table = headset_table({})
    assert "empty rows" not in " ".join(opened(table, 256).notes)
    table.iloc[100:103] = np.nan
    assert "empty rows, the first on line 102" in " ".join(opened(table, 256).notes)
