from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from rtlab.errors import UserError
from rtlab.trials.metadata import metadata_column, select_trials
from tests.helpers import MARKERS, make_raw, rts_ms, save, trials_of


def bids_study(
    participants="participant_id\tgroup\tage\nsub-01\tpatient\t61\nsub-02\tcontrol\t24\n",
):
    """Two people with two sessions of 4 trials. They slept in a different session each."""
    for seed, (subject, session) in enumerate([("01", 1), ("01", 2), ("02", 1), ("02", 2)]):
        folder = f"study/sub-{subject}/ses-{session}/eeg"
        save(make_raw(4, seed=seed), f"{folder}/sub-{subject}_ses-{session}_task-pvt_eeg.fif")
    Path("study/participants.tsv").write_text(participants)
    for subject, order in {"01": ("rested", "deprived"), "02": ("deprived", "rested")}.items():
        rows = f"session_id\tsleep\nses-1\t{order[0]}\nses-2\t{order[1]}\n"
        Path(f"study/sub-{subject}/sub-{subject}_sessions.tsv").write_text(rows)


def kept_recordings(*rules, path="study", **values):
    trials = trials_of(path, **MARKERS, filter=list(rules), **values)
    kept = trials.metadata.loc[trials.kept.index]
    return sorted(set(zip(kept["subject"], kept["session"], strict=True)))


def test_each_trial_has_the_columns_of_its_participant_and_session():
    bids_study()
    metadata = trials_of("study", **MARKERS, covariates=["age", "sleep"]).metadata
    columns = ["subject", "session", "task", "dataset", "group", "age", "sleep"]
    assert metadata[columns][::4].to_numpy().tolist() == [
        ["01", "1", "pvt", "study", "patient", "61", "rested"],
        ["01", "2", "pvt", "study", "patient", "61", "deprived"],
        ["02", "1", "pvt", "study", "control", "24", "deprived"],
        ["02", "2", "pvt", "study", "control", "24", "rested"],
    ]


def test_the_filter_reads_them_and_follows_a_changed_table():
    bids_study()
    assert kept_recordings("sleep=deprived") == [("01", "2"), ("02", "1")]
    assert kept_recordings("subject=sub-02", "session=ses-01") == [("02", "1")]
    assert kept_recordings("age>30", "session=2") == [("01", "2")]
    Path("study/participants.tsv").write_text("participant_id\tage\nsub-01\t20\nsub-02\t70\n")
    assert kept_recordings("age>30", "session=2") == [("02", "2")]


@pytest.mark.parametrize("row", ["", "sub-02\tn/a\n"])
def test_a_column_that_someone_lacks_is_refused_unless_they_are_left_out(row):
    bids_study(f"participant_id\tgroup\nsub-01\tpatient\n{row}")
    with pytest.raises(UserError, match=r"group!=control has no value for subject 02"):
        kept_recordings("group!=control")
    with pytest.raises(UserError, match="contrast: group has no value for subject 02"):
        metadata_column(trials_of("study", **MARKERS).metadata, "Group", "contrast")
    assert kept_recordings("group!=control", "subject!=02") == [("01", "1"), ("01", "2")]
    assert kept_recordings("group!=") == [("01", "1"), ("01", "2")]


def test_rules_that_select_nothing_or_everything_are_refused():
    bids_study()
    metadata = trials_of("study", **MARKERS).metadata
    assert select_trials(metadata, ["session=2"], "split.test").sum() == 8
    with pytest.raises(UserError, match=r"selects no trial. The values of session: 1, 2"):
        select_trials(metadata, ["session=3"], "split.test")
    with pytest.raises(UserError, match="selects every trial"):
        select_trials(metadata, ["task=pvt"], "split.test")


def test_outside_bids_a_table_and_the_names_give_the_same():
    for seed, name in enumerate(["P01_day1", "P01_day2", "P02_day1"]):
        save(make_raw(4, seed=seed), f"eeg/{name}_raw.fif")
    Path("people.csv").write_text("Subject,Day type,session\n1,off,1\n1,on,2\n2,on,1\n")
    assert kept_recordings("day_type=on", path="eeg", participants="people.csv") == [
        ("P01", "2"),
        ("P02", "1"),
    ]
    Path("eeg/participants.csv").write_text("subject,hand\nP01,left\nP02,right\n")
    assert kept_recordings("hand=right", path="eeg") == [("P02", "1")]


def test_a_table_of_features_gets_the_participants_columns():
    rows = {"subject": ["a", "a", "b", "b"], "rt_ms": [300, 400, 350, 450], "alpha": [1, 2, 3, 4]}
    pd.DataFrame(rows).to_csv("trials.csv", index=False)
    Path("participants.csv").write_text("subject,group\na,x\nb,y\n")
    trials = trials_of("trials.csv", features=["alpha"], filter=["group=y"])
    assert trials.kept["rt_ms"].tolist() == [350, 450]


@pytest.mark.parametrize("has_annotations", [True, False])
@pytest.mark.parametrize("how", ["drop", "index"])
def test_epochs_keep_their_numbers_and_onsets(has_annotations, how):
    raw = make_raw(20)
    events, codes = mne.events_from_annotations(raw, verbose="ERROR")
    if not has_annotations:
        raw.set_annotations(None)
        if how == "index":  # nothing then tells a trial from an event of another kind
            events = events[events[:, 2] == codes["go"]]
    epochs = mne.Epochs(raw, events, {"go": codes["go"]}, -1.2, 0, None, preload=True, verbose=50)
    epochs.metadata = pd.DataFrame({"rt_ms": rts_ms(20)})
    kept = np.delete(np.arange(20), [0, 5, 6])
    epochs = epochs.drop([0, 5, 6]) if how == "drop" else epochs[kept]
    save(epochs.resample(100), "a-epo.fif")

    table = trials_of("a-epo.fif", stimulus="go", rt_column="rt_ms").table

    assert table["trial"].tolist() == (kept + 1).tolist()
    np.testing.assert_allclose(table["onset_s"], 3 * kept + 2.5)
