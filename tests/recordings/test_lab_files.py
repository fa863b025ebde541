"""Names, logs, triggers and CSV signals as labs have them."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from rtlab.config.schema import Data
from rtlab.errors import UserError
from rtlab.recordings.channels import describe_channels
from rtlab.recordings.discovery import find_sources
from rtlab.recordings.log_names import match_logs
from rtlab.recordings.reader import open_recording
from rtlab.recordings.subjects import assign_subjects
from rtlab.recordings.triggers import trigger_events
from rtlab.trials.proposal import propose_markers
from rtlab.trials.trials import limits_problem
from tests.helpers import CHANNELS, MARKERS, make_raw, rts_ms, save, trials_of


@pytest.mark.parametrize(
    ("names", "subjects"),
    [
        ("sub-01_ses-1_eeg sub-01_ses-2_eeg sub-02_ses-1_eeg", "01 01 02"),
        ("sub-01-run1 sub-01-run2 sub-02-run1", "01 01 02"),
        ("sub-NDAR12AB_eeg sub-ann_eeg sub-P-01_eeg", "NDAR12AB ann P-01"),
        ("ann/day1 ann/day2 bo/day1", "ann ann bo"),
        ("pvt_P01_run1 pvt_P01_run2 pvt_P02_run1", "P01 P01 P02"),
        ("session1/ann session2/ann session1/bo", "ann ann bo"),
        ("control/P01 sleepdep/P01 control/P02", "P01 P01 P02"),
        ("P01a P01b P02a", "P01 P01 P02"),
        ("101a 101b 102a", "101 101 102"),
        ("S001R01 S001R02 S002R01", "S001 S001 S002"),
        ("240312_S01 240319_S01 240320_S02", "S01 S01 S02"),
        ("P01_task P1_rest P02_task pilot", "P01 P01 P02 pilot"),
        ("ann_s1 ann_s2 bo_s1 bo_s2", "ann ann bo bo"),
        ("control/S01 control/S02 sleepdep/S01 sleepdep/S02", "S01 S02 S01 S02"),
        ("C01 C02 P01 P02", "C01 C02 P01 P02"),
        ("ann_raw", "ann_raw"),
    ],
)
def test_subjects_from_names(names, subjects):
    assert assign_subjects(names.split(), None)[0] == subjects.split()


@pytest.mark.parametrize(
    ("names", "logs", "paired"),
    [
        ("P01 P02", "Subject_2 Subject_1", [1, 0]),
        (
            "P01_run1 P01_run2",
            "1_pvt_block2_2024-03-12_10h05.12.345 1_pvt_block1_2024-03-12_09h01.02.003 2_a",
            [1, 0],
        ),
        ("ses1/P02 ses2/P02", "P02_ses2 P02_ses1 P01_ses2", [1, 0]),
        ("S001R01 S001R02", "S001R02 S001R01", [1, 0]),
        ("ann_pre_eeg ann_post_eeg bo_pre_eeg", "log_ann_post log_ann_pre log_bo_pre", [1, 0, 2]),
        ("101_eeg", "102_log 101_log", [1]),
        ("P01_ses2 P03_ses1", "P02_ses1 P03_ses1", None),
        ("P01_ses1_run2", "P01_ses2_run1 P02_ses1_run2", None),
        ("P03 P04", "P01_2024-03-12 P04_2024-03-13", None),
        ("P01", "P01_first P01_again", None),
    ],
)
def test_a_log_goes_only_to_its_own_recording(names, logs, paired):
    arguments = (names.split(), assign_subjects(names.split(), None)[0], logs.split(), None)
    if paired:
        assert match_logs(*arguments) == paired
    else:
        with pytest.raises(UserError, match="cannot tell which log"):
            match_logs(*arguments)


def logged(text, **more):
    Path("log.csv").write_text(text)
    return trials_of(
        save(make_raw(4), "P01_raw.fif"), stimulus="go", log="log.csv", rt_column="rt", **more
    )


@pytest.mark.parametrize(
    "text",
    [
        "rt\n300\n\n500\n600\n",
        "rt\n300\n#N/A\n500\n600\n",
        "#,rt\n1,300\n2,\n3,500\n4,600\n",
        "subject,P01\ntrial,rt\n1,300\n2,\n3,500\n4,600\n",
        "trial rt\n1  300\n2  NA\n3  500\n4  600\n",
    ],
)
def test_a_trial_with_no_response_keeps_its_row(text):
    np.testing.assert_array_equal(logged(text).table["rt_ms"], [300, np.nan, 500, 600])


def test_rows_that_are_no_trials_are_left_out_as_the_user_says():
    text = "intro.rt,trials.thisN,rt,participant\n2.5,,,7\n,0,.3,7\n,1,,7\n,2,.5,7\n,3,.6,7\n,,,7\n"
    with pytest.raises(
        UserError, match=r"6 rows(?s:.*)data\.log_rows=trials\.thisn!=', which leaves 4"
    ):
        logged(text)
    cohort = logged(text, log_rows="trials.thisN!=")
    np.testing.assert_array_equal(cohort.table["rt_ms"], [300, np.nan, 500, 600])
    assert "says participant 7" in " ".join(cohort.notes)


def test_filters_compare_numbers_by_value_and_tell_of_a_value_that_never_occurs():
    text = "rt,size\n300,0.50\n400,-1.0\n500,10\n600,1\n"
    assert logged(text, filter="size=0.5|-1|10").table["dropped"].tolist() == [
        "",
        "",
        "",
        "filtered out",
    ]
    assert "no trial has the value of size!=2" in " ".join(logged(text, filter="size!=2").notes)


@pytest.mark.parametrize("lead_in", [5, 5000])
def test_a_latched_trigger_gives_every_step(lead_in):
    levels = np.r_[np.zeros(lead_in), np.repeat([1, 3, 2] * 10, 100)]
    assert trigger_events(levels) == [
        (lead_in + 100 * k, code) for k, code in enumerate([1, 3, 2] * 10)
    ]


def test_unknown_channels_on_a_known_cap_are_no_eeg():
    kinds = [
        channel.kind
        for channel in describe_channels([*CHANNELS, "Button", "x_dir", "Diode", "LOC"])
    ]
    assert kinds == ["eeg"] * 8 + ["other"] * 3 + ["eog"]
    assert {channel.kind for channel in describe_channels(["Ch1", "Ch2", "Cz"])} == {"eeg"}


def opened_csv(columns, rows=None, **settings):
    signal = pd.DataFrame(
        np.random.default_rng(0).normal(0, 10, (5120, 4)), columns=["TP9", "AF7", "AF8", "TP10"]
    )
    signal.assign(**columns).iloc[slice(None) if rows is None else rows].to_csv(
        "a.csv", index=False
    )
    data = Data("a.csv", **settings)
    return open_recording(find_sources(data)[0][0], data)


TIMES = np.arange(5120) / 256


@pytest.mark.parametrize(
    "times",
    [
        TIMES,
        TIMES.round(3),
        1.7e15 + TIMES * 1e6,
        (TIMES + 0.4) // 1,
        np.repeat(TIMES[::16], 16) + TIMES % 0.0625 / 100,
    ],
    ids=["s", "rounded", "µs", "whole seconds", "bursts"],
)
def test_the_rate_of_a_csv_from_its_timestamps(times):
    recording = opened_csv({"timestamps": times})
    assert (recording.sfreq, recording.spans) == (256, [])


def test_lost_packets_are_gaps_and_leave_the_rate_alone():
    recording = opened_csv({"Time:256Hz": TIMES}, np.flatnonzero(np.arange(5120) % 40 < 34))
    assert recording.sfreq == 256 and [start for start, _ in recording.spans] == list(
        range(34, 34 * 128, 34)
    )


def test_an_unclear_or_contradicted_rate_is_said():
    with pytest.raises(UserError, match=r"data\.sfreq_hz"):
        opened_csv({"time": np.arange(5120)})
    assert opened_csv({"time": np.arange(5120)}, sfreq_hz=256).sfreq == 256
    assert "timestamps give 256 Hz" in " ".join(opened_csv({"time": TIMES}, sfreq_hz=500).notes)


def at(values):
    return pd.Series(values, dtype=object).reindex(range(5120))


@pytest.mark.parametrize(
    ("columns", "markers"),
    [
        ({"MarkerIndex": at({256: 3}), "MarkerType": at({256: 1}), "MarkerValue": at({256: 7, 512: 1})}, "7 1"),
        ({"Event Id": at({256: 7, 512: 1}), "Event Date": at({256: 1.0, 512: 2.0})}, "7 1"),
        ({"Marker": at({256: 1.1, 512: 1.2})}, "1.1 1.2"),
    ],
)  # fmt: skip
def test_only_a_csvs_markers_are_markers(columns, markers):
    events = opened_csv({"time": TIMES, **columns}).events
    assert events["marker"].tolist() == markers.split() and events["onset"].tolist() == [1, 2]


def test_a_csv_with_rows_for_markers_a_boundary_and_a_unit():
    signal = pd.DataFrame(np.ones((100, 4)), columns=[f"{name} (mV)" for name in CHANNELS[:4]])
    rows = [
        signal[:30],
        pd.DataFrame({"Elements": ["go"]}),
        signal[30:60],
        pd.DataFrame({"Elements": ["boundary"]}),
    ]
    pd.concat([*rows, signal[60:]]).to_csv("a.csv", index=False)
    data = Data("a.csv", sfreq_hz=100)
    recording = open_recording(find_sources(data)[0][0], data)
    assert (recording.events["onset"].tolist(), recording.spans) == ([0.3, 0.6], [(60, 60)])
    np.testing.assert_allclose(recording.read([0], 0, recording.n_samples), np.full((1, 100), 1e-3))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_fif_files_are_told_from_split_parts_and_other_objects():
    raw = make_raw(100)
    for name in ("S01", "S01-1", "S02_ica"):
        save(raw.copy().crop(0, 10), f"eeg/{name}.fif")
    assert len(raw.save("eeg/S03.fif", split_size="1.7MB", verbose="ERROR")) > 2
    mne.write_events("eeg/S01-eve.fif", np.array([[1, 0, 1]]))
    assert sorted(source.name for source in find_sources(Data("eeg"))[0]) == [
        "S01",
        "S01-1",
        "S02_ica",
        "S03",
    ]


@pytest.mark.parametrize(("name", "separator"), [("a_events.tsv", "\t"), ("a_raw_events.csv", ",")])
def test_a_marker_with_a_role_is_no_bad_segment(name, separator):
    rows = [(3 * k + 2, 0.5, word, 0.4) for k, word in enumerate(["bad_word", "edge_left", "good"])]
    table = pd.DataFrame(
        [*rows, (7.5, 0, "badge", None)], columns=["onset", "duration", "trial_type", "rt"]
    )
    table.to_csv(name, sep=separator, index=False)
    cohort = trials_of(
        save(make_raw(4), "a_raw.fif"), stimulus=["*_*", "good"], rt_column="rt", window_s=3.0
    )
    assert cohort.table["dropped"].tolist() == ["window outside recording", "", ""]


def test_what_costs_trials_is_named():
    save(make_raw(), "eeg/P01_raw.fif")
    save(make_raw(seed=1), "eeg/P02_raw.fif")
    raw = make_raw(seed=2)
    save(raw.set_annotations(raw.annotations[1::3]), "eeg/P03_raw.fif")
    notes = " ".join(trials_of("eeg", **MARKERS).notes)
    assert (
        "P01_raw, P02_raw hold the same signal or RTs" in notes
        and "has a response in P03_raw" in notes
    )

    raw = make_raw()
    events, names = mne.events_from_annotations(raw, {"go": 2}, verbose="ERROR")
    mne.Epochs(raw, events, names, -0.6, 0.6, None, verbose="ERROR").save(
        "a-epo.fif", verbose="ERROR"
    )
    cohort = trials_of("a-epo.fif", **MARKERS)
    assert "Epochs end 0.6 s after" in " ".join(cohort.notes) and "data.window_s" in limits_problem(
        cohort
    )


def timeline(*steps):
    """Sixty trials of (names, seconds after the step before) each."""
    names = np.array([np.resize(own, 60) for own, _ in steps]).T.ravel()
    gaps = np.array([np.resize(gap, 60) for _, gap in steps]).T.ravel()
    return [pd.DataFrame({"onset": gaps.cumsum(), "marker": names})]


def test_proposals_see_past_masks_waits_and_many_codes():
    rt_s, codes = 0.25 + ((rts_ms(60) - 250) / 600) ** 2, [str(code) for code in range(10, 40)]
    found, median_ms = propose_markers(timeline((codes, 3), ("5", 0.05), ("1", rt_s - 0.05)))
    assert found == {"stimulus": codes, "response": ["1"]} and median_ms == pytest.approx(
        1000 * np.median(rt_s)
    )
    assert propose_markers(timeline(("1", 4), ("2", np.linspace(1, 2, 60))))[0] == {}


def test_a_file_of_a_set_names_the_one_that_is_missing():
    Path("a.fdt").write_bytes(bytes(4096))
    with pytest.raises(UserError, match=r"a\.fdt is only a part(.*)\.set"):
        trials_of("a.fdt", **MARKERS)
    make_raw(4).export("old.vhdr", verbose="ERROR")
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        Path(f"old{suffix}").rename(f"new{suffix}")
    with pytest.raises(UserError, match=r"old\.eeg(.*)first names"):
        trials_of("new.vhdr", **MARKERS)
