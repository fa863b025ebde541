"""Events from a BIDS events file or from `data.markers`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtlab.config.data import Files, Reading
from rtlab.errors import UserError
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.reader import open_recording
from tests.helpers import dataset_of, make_raw, save, trials_of
from tests.io.recordings.formats.test_edf import insert_gap
from tests.io.recordings.formats.writers import export, spiked_raw, write_csv

ONSETS_S = np.array([2.0, 4.5, 7.0])
SFREQ = 200


def write_table(path, **columns):
    separator = "\t" if str(path).endswith(".tsv") else ","
    pd.DataFrame(columns).to_csv(path, sep=separator, index=False)


def opened(path, **files):
    sources, _ = find_sources(Files(path=str(path), **files))
    return [open_recording(source, Reading()) for source in sources]


def test_json_sidecars_are_merged_and_each_is_in_the_cache_key():
    save(make_raw(3), "study/sub-1/eeg/sub-1_task-a_eeg.fif")
    stem = "study/sub-1/eeg/sub-1_task-a_events"
    write_table(f"{stem}.tsv", onset=ONSETS_S, trial_type="go", rt=[20, 30, 40])
    Path(f"{stem}.json").write_text(json.dumps({"trial_type": {"Description": "Its kind"}}))

    def median_rt_ms(path, unit):
        Path(path).write_text(json.dumps({"rt": {"Units": unit}}))
        return trials_of("study", stimulus="go", rt_column="rt").table["rt_ms"].median()

    assert median_rt_ms("study/task-a_events.json", "s") == 30_000
    assert median_rt_ms("study/task-a_events.json", "ms") == 30
    assert median_rt_ms("study/task-b_events.json", "s") == 30
    assert median_rt_ms("study/sub-1/sub-1_events.json", "s") == 30_000


@pytest.mark.parametrize(("length_s", "breaks"), [(2.75, [550, 1100, 1650]), (0, []), ("n/a", [])])
def test_epochs_that_eeg_json_tells_of_have_breaks_between_them(length_s, breaks):
    save(make_raw(3), "study/sub-1/eeg/sub-1_task-a_eeg.fif")
    Path("study/task-a_eeg.json").write_text(json.dumps({"RecordingType": "epoched"}))
    Path("study/sub-1/eeg/sub-1_task-a_eeg.json").write_text(json.dumps({"EpochLength": length_s}))
    (recording,) = opened("study")
    assert [span.start for span in recording.spans] == breaks


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("markers", [None, "a_events.tsv"])
def test_seconds_count_the_gaps_of_an_edf(markers, tmp_path):
    path = export("edf", spiked_raw(), tmp_path)
    insert_gap(path, at_s=11, length_s=50)  # inside the fourth window
    onsets_s = 3 * np.arange(10) + 2.5
    onsets_s[onsets_s > 11] += 50
    write_table("a_events.tsv", onset=[30, *onsets_s], trial_type="go", rt=300)
    dataset = dataset_of(path, "waveform", stimulus="go", rt_column="rt", markers=markers)

    is_kept = (dataset.table["dropped"] == "").to_numpy()
    assert is_kept[:3].all()
    assert not is_kept[4]
    assert is_kept[5:].all()
    assert (np.abs(dataset.x[5:, 0]).argmax(axis=1) == 99).all()


@pytest.mark.parametrize(
    ("column", "per_s"),
    [("Onset", 1), ("Time (s)", 1), ("latency_ms", 1000), ("sample", SFREQ), ("t in samples", 200)],
)
def test_a_table_of_markers_replaces_all_others(column, per_s):
    save(make_raw(3), "a_raw.fif")
    write_table("a_events.tsv", onset=[1], trial_type="7")
    write_table("any name.csv", **{column: ONSETS_S[::-1] * per_s, "id": [7, 8, 7]})
    table = trials_of("a_raw.fif", markers="any name.csv", stimulus=7).table
    np.testing.assert_allclose(table["onset_s"], [2, 7])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"when": ONSETS_S}, "no column of onsets"),
        ({"time": ONSETS_S, "latency": ONSETS_S}, "any of time, latency"),
        ({"time": ONSETS_S * 1000}, "past the signal"),
        ({"onset": ["n/a"]}, "no onsets"),
    ],
)
def test_unclear_onsets_are_refused(columns, message):
    save(make_raw(3), "a_raw.fif")
    write_table("m.csv", **columns, marker="go")
    with pytest.raises(UserError, match=message):
        opened("a_raw.fif", markers="m.csv")


def test_each_recording_gets_its_own_markers():
    for number in (1, 2):
        save(make_raw(3), f"P{number}_raw.fif")
        write_table(f"triggers_P{number}.csv", onset=[number], marker="go")
    write_table("all.csv", subject=[2, 1], onset=[2, 1], marker="go")
    write_table("nobody.csv", onset=[2, 1], marker="go")
    for markers in ("triggers_*.csv", "all.csv"):
        onsets_s = [each.events.onsets_s.tolist() for each in opened(".", markers=markers)]
        assert onsets_s == [[1], [2]]
    with pytest.raises(UserError, match="only table for several recordings"):
        opened(".", markers="nobody.csv")


@pytest.mark.parametrize("per_second", [1, 1000])
def test_onsets_may_be_on_the_clock_of_the_signals_timestamps(per_second):
    path = write_csv(spiked_raw(), Path())
    write_table("sent.txt", timestamp=(1.7e9 + ONSETS_S) * per_second, label="go")
    (recording,) = opened(path, markers="sent.txt")
    np.testing.assert_allclose(recording.events.onsets_s, ONSETS_S, atol=1e-4)
