from pathlib import Path

import numpy as np
import pytest

from rtlab.config.data import Data
from rtlab.config.parse import build
from rtlab.config.signal import Datamodule, Preprocess
from rtlab.errors import UserError
from rtlab.representations.dataset import make_dataset
from rtlab.tasks.lapse import Lapse
from rtlab.trials.copies import Copy, find_copies
from rtlab.trials.loading import answered_trials


def table_dataset(text, task=None, path="trials.csv", **values):
    if text:
        Path(path).write_text(text, encoding="utf-8")
    data = build(Data, {"path": path, "features": "alpha", **values})
    trials = answered_trials(data, Path("cache"), task)
    return make_dataset(trials, Preprocess(), Datamodule("table"), Path("cache"))


def test_rows_are_ordered_by_trial_and_texts_become_indicators():
    dataset = table_dataset(
        "Participant;Trial;State;Alpha;RT (s);wait_ms\n"
        "b;1;alert;0,5;0,25;1000\n"
        "A;7;Very drowsy;-inf;0,4;2000\n"
        "a;2;ALERT;1,5;0,3;1500\n"
        "a;9;;;0,5;1000\n"
        "b;2;very\u00a0drowsy;2;;1000\n",
        features=["state", "alpha"],
    )
    table = dataset.table

    assert table["subject"].tolist() == ["A", "A", "A", "b", "b"]
    assert table["trial"].tolist() == [2, 7, 9, 1, 2]
    np.testing.assert_equal(table["rt_ms"].to_numpy(), [300, 400, 500, 250, np.nan])
    assert table["wait_s"].tolist() == [1.5, 2, 1, 1, 1]
    assert table["dropped"].tolist() == ["", "", "missing features", "", "no response"]
    inputs = [[1, 0, 1.5], [0, 1, np.nan], [np.nan] * 3, [1, 0, 0.5], [0, 1, 2]]
    np.testing.assert_equal(dataset.recipe.arrange(dataset.x), inputs)
    assert dataset.trials.for_output(table)["onset_s"].isna().all()


def test_sessions_are_recordings_and_blocks_may_count_their_trials_anew():
    rows = ["1,2,1,1,4,340", "1,1,2,1,3,330", "1,1,1,2,2,320", "1,1,1,1,1,310"]
    table = table_dataset("\n".join(["subject,session,block,trial,alpha,rt", *rows])).table

    assert table["recording"].tolist() == ["1/1", "1/1", "1/1", "1/2"]
    assert table["rt_ms"].tolist() == [310, 320, 330, 340]


def test_a_folder_has_a_table_a_subject_and_a_pattern_picks_only_free_columns():
    Path("tables").mkdir()
    for subject in ("sub-01", "sub-02"):
        Path(f"tables/{subject}.csv").write_text("onset,a_1,a_2,rt\n3,1,2,300\n7,3,4,600\n")
    dataset = table_dataset("", Lapse("lapse"), path="tables", features="*")

    assert dataset.recipe.channels == ("a_1", "a_2")
    assert dataset.table["subject"].tolist() == ["01", "01", "02", "02"]
    assert dataset.table["pace_s"].tolist() == [4] * 4


def test_a_repeated_person_is_a_copy_but_a_shared_order_of_stimuli_is_none():
    contrasts, first_ms, second_ms = np.random.default_rng(0).uniform(200, 900, (3, 60))
    lines = ["subject,alpha,rt"]
    for subject, rts_ms in {"a": first_ms, "b": second_ms, "c": first_ms}.items():
        lines += [f"{subject},{x},{rt_ms}" for x, rt_ms in zip(contrasts, rts_ms, strict=True)]

    assert find_copies(table_dataset("\n".join(lines)).table) == [Copy("a", "c")]


MEASURED = "subject,alpha,rt\n" + "".join(f"1,{row}.5,{300 + row}\n" for row in range(20))
LONG = "subject,trial,alpha,rt\n" + "".join(f"1,{r // 2},{r},{300 + r // 2}\n" for r in range(40))


@pytest.mark.parametrize(
    ("text", "values", "message"),
    [
        ("alpha,rt\n1,300\n", {}, "no column `subject`"),
        ("subject,alpha,rt\n1,1,300\n,2,300\n", {}, "line 3: subject is empty"),
        ("subject,alpha\n1,1\n", {}, "There are no RTs"),
        ("subject,alpha,rt\n1,,300\n", {}, "alpha is empty in every row"),
        (MEASURED + "1,bad,400\n", {}, "line 22: alpha is 'bad'"),
        (MEASURED, {"features": ["alpha", "rt"]}, "rt is also the RT"),
        (MEASURED, {"features": "alfa"}, "no column 'alfa'"),
        (MEASURED, {"covariates": "alpha"}, "alpha is also a covariate"),
        (MEASURED, {"task": Lapse("lapse", lapse_if=("alpha>3",))}, "give the answer away"),
        (LONG, {}, "several rows for each trial"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(text, values, message):
    with pytest.raises(UserError, match=message):
        table_dataset(text, **values)
