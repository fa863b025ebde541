from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from rtlab.config.fitting import Sampling, Split
from rtlab.datamodules.named_test import named_test_in_words
from rtlab.datamodules.splits import make_plan
from rtlab.errors import UserError
from tests.datamodules.tables import trial_table
from tests.helpers import MARKERS, make_raw, save, trials_of


def study(sessions=2, people=10):
    """A table whose people have sessions of 25 trials, and its metadata."""
    table = trial_table([25 * sessions] * people)
    table["scan"] = pd.factorize(table["recording"])[0]
    trial = table.groupby("scan").cumcount() + 1
    metadata = table[["subject", "recording"]].assign(
        session=table["scan"] % sessions + 1, trial=trial, side=trial % 2
    )
    return table, metadata.astype(str)


def parts(*rules, sessions=2, **sampling):
    """The kind of split, and the metadata of the training, validation and test trials."""
    table, metadata = study(sessions)
    plan = make_plan(table, Sampling(split=Split(test=rules), **sampling), metadata)
    (fold,) = plan.folds
    rows = np.concatenate([fold.train, fold.val, fold.test])
    assert len(set(rows)) == len(rows)
    assert (table["dropped"][rows] == "").all()
    metadata = metadata.astype({"trial": int})
    return plan.name, *(metadata.loc[part] for part in (fold.train, fold.val, fold.test))


def test_named_people_are_tested_and_other_people_validate():
    kind, train, val, test = parts("subject=s1|s2")
    assert kind == "subject"
    assert set(test["subject"]) == {"s1", "s2"}
    assert [part["subject"].nunique() for part in (train, val)] == [6, 2]
    assert set(train["subject"]).isdisjoint(val["subject"])


@pytest.mark.parametrize(("session", "expected"), [("2", "chronological"), ("1", "within_subject")])
def test_a_named_session_is_validated_on_the_end_of_the_other(session, expected):
    table, metadata = study()
    kind, train, val, test = parts(f"session={session}")
    assert kind == expected
    assert list(test.index) == list(
        table.index[(metadata.session == session) & (table.dropped == "")]
    )
    assert (val.groupby("subject")["trial"].min() > train.groupby("subject")["trial"].max()).all()


def test_whole_sessions_validate_where_people_have_several_left():
    _, train, val, _ = parts("session=3", sessions=3)
    assert set(val["session"]) == {"2"}
    assert set(val["recording"]).isdisjoint(train["recording"])
    assert train["subject"].nunique() == 10
    assert 0.2 <= len(val) / (len(train) + len(val)) < 0.26


def test_a_gap_parts_the_end_of_a_recording_from_its_start():
    kind, train, val, test = parts("trial>20", sessions=1)
    assert (kind, test["trial"].min()) == ("chronological", 21)
    assert max(train["trial"].max(), val["trial"].max()) == 18


def test_alternating_trials_make_a_pooled_split_which_a_history_would_leak_through():
    assert parts("side=1")[0] == "pooled"
    with pytest.raises(UserError, match="personalize=history cannot"):
        parts("side=1", personalize="history")


@pytest.mark.parametrize(
    ("split", "message"),
    [
        (Split(test=("session=3",)), "selects no trial. The values of session: 1, 2"),
        (Split(test=("session=1|2",)), "selects every trial"),
        (Split(test=("sesion=2",)), "sesion"),
        (Split("subject", test=("session=2",)), "split=subject contradicts"),
        (Split(test=("trial>1",)), "names fewer trials"),
    ],
)
def test_bad_rules_are_refused(split, message):
    table, metadata = study(people=3)
    with pytest.raises(UserError, match=message):
        make_plan(table, Sampling(split=split), metadata)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("subject=s0", "1 participant (not seen"),
        ("session=2", "10 participants (also seen"),
        ("recording=s00|s01|s10", "2 participants (1 of them also seen"),
    ],
)
def test_the_run_says_whether_the_test_people_were_seen(rule, words):
    table, metadata = study()
    (fold,) = make_plan(table, Sampling(split=Split(test=(rule,))), metadata).folds
    trials = SimpleNamespace(kept=table[table["dropped"] == ""], metadata=metadata)
    assert words in named_test_in_words([rule], trials, fold.test)


def test_the_splits_own_seed_fixes_all_parts_and_defaults_to_the_runs():
    table, _ = study()

    def drawn(seed, split_seed):
        (fold,) = make_plan(table, Sampling(split=Split(seed=split_seed), seed=seed)).folds
        return [rows.tolist() for rows in vars(fold).values()]

    assert drawn(1, 7) == drawn(2, 7) == drawn(7, None) != drawn(1, None)


@pytest.mark.parametrize("tasks", ["pvt|srt", "[PVT,srt]"])
def test_several_bids_tasks_are_read_together(tmp_path, tasks):
    for seed, task in enumerate(["pvt", "srt", "rest"]):
        save(make_raw(seed=seed), tmp_path / f"sub-01/eeg/sub-01_task-{task}_eeg.fif")
    trials = trials_of(tmp_path, bids_task=tasks, **MARKERS)
    assert set(trials.metadata["task"]) == {"pvt", "srt"}
