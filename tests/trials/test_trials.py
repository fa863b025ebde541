import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.config.schema import Preprocess
from rtlab.errors import UserError
from rtlab.recordings.channels import describe_channels
from rtlab.recordings.triggers import trigger_events
from rtlab.trials.history import History
from rtlab.trials.markers import matches
from rtlab.trials.trials import limits_problem
from tests.helpers import CHANNELS, MARKERS, dataset_of, make_raw, rts_ms, save, trials_of


def with_markers(*pairs, trials=8):
    onsets, names = zip(*pairs, strict=True)
    return save(make_raw(trials).set_annotations(mne.Annotations(onsets, 0, names)), "a_raw.fif")


def test_each_dropped_trial_has_its_reason():
    path = with_markers(
        (0.4, "go"), (0.8, "press"),
        (3, "go"), (3.4, "press"), (3.6, "press"),
        (6, "go"),
        (9, "go"), (9.05, "press"),
        (12, "go"), (13.5, "press"),
        (15.5, "boundary"), (16, "go"), (16.3, "press"),
        (19, "go"), (19.1, "boundary"), (19.3, "press"),
    )  # fmt: skip
    table = trials_of(path, **MARKERS).table
    assert table["dropped"].tolist() == [
        "window outside recording", "", "no response", "too fast", "too slow", "gap or bad segment", "no response"
    ]  # fmt: skip
    assert table["rt_ms"][1] == pytest.approx(400) and table["trial"].tolist() == [
        1,
        2,
        3,
        4,
        5,
        6,
        7,
    ]


@pytest.mark.parametrize(
    ("waits", "window_s"), [([0.6] + [2.0] * 29, 2.0), ([5.0] * 30, 4.0), ([0.3] * 30, None)]
)
def test_the_automatic_window_is_what_95_percent_of_the_waits_reach(waits, window_s):
    pairs = [
        pair
        for k, wait in enumerate(waits)
        for pair in ((7 * k + 6 - wait, "cue"), (7 * k + 6, "go"))
    ]
    path = with_markers(*pairs, trials=75)
    if window_s is None:
        with pytest.raises(UserError, match=r"data\.window_s=1"):
            trials_of(path, start="cue", stimulus="go")
    else:
        assert trials_of(path, start="cue", stimulus="go").window_s == window_s
        table = trials_of(path, start="cue", stimulus="go", window_s="wait").table
        np.testing.assert_allclose((table["stop"] - table["first"]) / 200, waits)


def test_default_limits_that_drop_a_fifth_stop_and_stated_ones_do_not():
    path = with_markers(
        *(pair for k in range(6) for pair in ((3 * k + 2, "go"), (3 * k + 2.5 + 0.2 * k, "press")))
    )
    assert "data.rt_max_ms=1500" in limits_problem(trials_of(path, **MARKERS))
    assert limits_problem(trials_of(path, **MARKERS, rt_max_ms=1000)) is None


@pytest.mark.parametrize("kind", ["periodogram", "features", "covariance", "waveform"])
def test_nothing_from_the_stimulus_onwards_reaches_a_trials_input(kind):
    raw, stop = make_raw(6), round(8.5 * 200)  # the third stimulus
    before = dataset_of(save(raw, "a_raw.fif"), kind, **MARKERS).x
    raw._data[:, stop:] = np.random.default_rng(1).normal(0, 1e-3, raw._data[:, stop:].shape)
    after = dataset_of(save(raw, "a_raw.fif"), kind, **MARKERS).x
    np.testing.assert_array_equal(after[:3], before[:3])
    raw._data[:, stop - 1] += 1e-4
    assert not np.array_equal(dataset_of(save(raw, "a_raw.fif"), kind, **MARKERS).x[2], before[2])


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
    other = (
        raw.copy()
        .resample(512, verbose="ERROR")
        .reorder_channels(CHANNELS[:0:-1])
        .rename_channels({"Cz": "EEG CZ-REF"})
    )
    save(other, "eeg/s2_raw.fif")
    dataset = dataset_of("eeg", **MARKERS)
    assert list(dataset.recipe.channels) == CHANNELS[1:] and "Fp1" in " ".join(dataset.trials.notes)
    assert np.median(np.abs(dataset.x[:6] - dataset.x[6:])) < 0.02


def test_a_bad_channel_is_rebuilt_and_a_reference_is_subtracted():
    raw = make_raw(4, 128.0)
    plain = dataset_of(save(raw, "a_raw.fif"), "waveform", **MARKERS).x
    referenced = dataset_of(
        "a_raw.fif", "waveform", Preprocess(reference=("Fz", "Oz")), **MARKERS
    ).x
    np.testing.assert_allclose(
        referenced, plain - plain[:, [1, 7]].mean(1, keepdims=True), atol=1e-3
    )
    raw._data[3] *= 100
    raw.info["bads"] = ["Cz"]
    mended = dataset_of(save(raw, "a_raw.fif"), "waveform", **MARKERS).x
    assert mended[:, 3].std() < plain[:, 3].std()
    np.testing.assert_allclose(mended[:, :3], plain[:, :3], atol=1e-3)


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("s 1", ["Stimulus/S  1"]), ("Stimulus/S1", ["Stimulus/S  1"]), ("11", ["Stimulus/S 11"]), ("7", ["7.0"]),
        ("TARGET", ["target/22"]), ("*target", ["target/22", "nontarget"]), ("a.b", []), ("a+b", ["a+b"]),
    ],
)  # fmt: skip
def test_marker_spellings(pattern, found):
    cells = pd.Series(
        [
            "Stimulus/S  1",
            "Stimulus/S 11",
            "Response/R  1",
            "target/22",
            "nontarget",
            "7.0",
            "a+b",
            "",
        ]
    )
    assert cells[matches(cells, pattern)].tolist() == found


@pytest.mark.parametrize(
    ("steps", "codes"),
    [
        ([0, 4, 1, 4, 0], [4, 1]),
        ([0, 4, 5, 4, 0], [4, 1]),
        ([0, 8, 2, 0], [8, 2]),
        ([256, 257, 256, 258, 256], [1, 2]),
    ],
)
def test_overlapping_trigger_codes_count_once(steps, codes):
    levels = np.r_[np.full(50, steps[0]), np.repeat(steps, 5), np.full(50, steps[-1])]
    assert [code for _, code in trigger_events(levels)] == codes


def test_channel_names_and_kinds():
    labels = ["T3", "FP1", "EEG Fp2-REF", "Fc5.", "HEOG", "EKG", "A1", "Right AUX", "Status"]
    found = [(channel.name, channel.kind) for channel in describe_channels(labels)]
    assert found[:4] == [("T7", "eeg"), ("Fp1", "eeg"), ("Fp2", "eeg"), ("FC5", "eeg")]
    assert [kind for _, kind in found[4:]] == ["eog", "other", "mastoid", "other", "stim"]
    biosemi = describe_channels([f"{bank}{n}" for bank in "AB" for n in range(1, 33)])
    assert (biosemi[0].name, biosemi[47].name) == ("Fp1", "Cz")
    egi = describe_channels([f"E{n}" for n in range(1, 129)])
    assert egi[74].position[1] < -0.8 < 0.5 < egi[10].position[1]  # E75 is Oz, and E11 is Fz


def test_rt_units_are_told_apart_or_asked_for(tmp_path):
    path = save(make_raw(), "a_raw.fif")

    def read(column, values, **more):
        pd.DataFrame({column: values, "ok": np.arange(30) % 2}).to_csv("log.csv", index=False)
        return trials_of(path, stimulus="go", log="log.csv", rt_column=column, **more).table

    for values in (rts_ms(), rts_ms() / 1000):
        np.testing.assert_allclose(read("rt", values)["rt_ms"], rts_ms())
    for column, values in (("rt", rts_ms() / 20), ("rt_ms", rts_ms() / 1000)):
        with pytest.raises(UserError, match=r"data\.rt_unit"):
            read(column, values)
    np.testing.assert_allclose(read("rt", rts_ms() / 20, rt_unit="ms")["rt_ms"], rts_ms() / 20)
    assert read("rt", rts_ms(), filter="ok=1")["dropped"].tolist() == ["filtered out", ""] * 15


def test_a_log_of_another_length_is_paired_only_as_the_user_says():
    path = save(make_raw(), "a_raw.fif")
    pd.DataFrame({"trial": range(32), "rt": [999, 999, *rts_ms()]}).to_csv("log.csv", index=False)
    words = {"stimulus": "go", "log": "log.csv", "rt_column": "rt"}
    with pytest.raises(UserError, match=r"32 rows, but a_raw has 30 stimuli"):
        trials_of(path, **words)
    np.testing.assert_allclose(trials_of(path, **words, log_align="end").table["rt_ms"], rts_ms())


@given(st.integers(0, 59), st.integers(0, 10**6))
def test_the_history_knows_nothing_of_this_trial_or_later_ones(row, seed):
    rng = np.random.default_rng(seed)
    rt_ms = rng.uniform(200, 900, 60)
    table = pd.DataFrame(
        {
            "subject": np.repeat(["a", "b"], 30),
            "recording": np.repeat([*"wxyz"], 15),
            "rt_ms": rt_ms,
        }
    )
    table = table.assign(
        known_ms=np.where(rng.random(60) < 0.2, np.nan, rt_ms), onset_s=np.arange(60.0), wait_s=2.0
    )
    history = History.fit(table, np.arange(60))
    changed = table.assign(known_ms=table["known_ms"].where(table.index < row, 5000))
    np.testing.assert_array_equal(
        history.predict_ms(changed)[: row + 1], history.predict_ms(table)[: row + 1]
    )


def test_a_history_learned_on_one_person_still_follows_the_next_ones_level():
    rng, subject = np.random.default_rng(0), np.repeat(["a", "b"], 200)
    rt_ms = rng.normal(np.where(subject == "a", 350, 600), 50)
    columns = {
        "rt_ms": rt_ms,
        "known_ms": rt_ms,
        "wait_s": 2.0,
        "onset_s": np.tile(np.arange(200) * 5.0, 2),
    }
    table = pd.DataFrame(columns).assign(subject=subject, recording=subject)
    assert History.fit(table, np.arange(200)).predict_ms(table)[250:].mean() == pytest.approx(
        600, abs=40
    )
