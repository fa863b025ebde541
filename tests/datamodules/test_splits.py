from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.config.fitting import Sampling, Split
from rtlab.datamodules.splits import make_plan
from rtlab.datamodules.splitters import GAP_TRIALS
from rtlab.errors import UserError
from tests.datamodules.tables import THREE_CLASSES, trial_table


def smallest_gap(earlier, later):
    """The fewest rows from a subject's last earlier trial to their first later one."""
    last_rows = earlier.reset_index().groupby("subject")["index"].max()
    first_rows = later.reset_index().groupby("subject")["index"].min()
    return (first_rows - last_rows).min()


@given(
    st.lists(st.integers(40, 90), min_size=5, max_size=9),
    st.sampled_from(["subject", "chronological", "pooled"]),
    st.sampled_from([1, 2, 5]),
    st.integers(0, 1000),
    st.floats(0.05, 0.5),
)
def test_no_split_shares_a_trial_and_each_keeps_its_rule(sizes, rule, folds, seed, fraction):
    table = trial_table(sizes, seed)
    kept_rows = set(np.flatnonzero(table["dropped"] == ""))

    plan = make_plan(table, Sampling(split=Split(rule, folds, fraction), seed=seed))

    assert len(plan.folds) == folds
    for fold in plan.folds:
        rows = np.concatenate([fold.train, fold.val, fold.test])
        assert len(set(rows)) == len(rows)
        assert set(rows) <= kept_rows
        train = table.iloc[fold.train]
        val = table.iloc[fold.val]
        test = table.iloc[fold.test]
        if rule == "subject":
            subject_counts = [part["subject"].nunique() for part in (train, val, test)]
            assert sum(subject_counts) == len(sizes)
        if rule == "chronological":
            assert smallest_gap(train, val) > GAP_TRIALS
            assert smallest_gap(val, test) > GAP_TRIALS

    tested_rows = np.concatenate([fold.test for fold in plan.folds])
    assert len(set(tested_rows)) == len(tested_rows)
    if folds > 1 and rule != "chronological":
        assert set(tested_rows) == kept_rows


@pytest.mark.parametrize(("subjects", "rule"), [(4, "chronological"), (5, "subject")])
def test_auto_tests_on_new_people_from_five_subjects_on(subjects, rule):
    table = trial_table([50] * subjects)
    assert make_plan(table, Sampling()).name == rule


def test_all_folds_leave_out_one_subject_each():
    table = trial_table([50] * 4)

    plan = make_plan(table, Sampling(split=Split(folds="all")))

    tested = [list(table["subject"][fold.test].unique()) for fold in plan.folds]
    assert sorted(tested) == [["s0"], ["s1"], ["s2"], ["s3"]]


def test_a_split_by_subject_needs_three_subjects():
    table = trial_table([50] * 2)
    with pytest.raises(UserError, match="needs 3 subjects, but there are 2"):
        make_plan(table, Sampling(split=Split("subject")))


@pytest.mark.parametrize("seed", range(5))
def test_a_pooled_split_matches_the_rts_of_its_parts_and_ignores_the_task(seed):
    table = trial_table([400] * 5)
    sampling = Sampling(split=Split("pooled"), seed=seed)

    (fold,) = make_plan(table, sampling).folds
    (three_class_fold,) = make_plan(table, replace(sampling, task=THREE_CLASSES)).folds

    train_ms = table["rt_ms"][fold.train]
    test_ms = table["rt_ms"][fold.test]
    assert abs(train_ms.mean() - test_ms.mean()) < 3
    assert abs(train_ms.std() / test_ms.std() - 1) < 0.04
    np.testing.assert_array_equal(three_class_fold.test, fold.test)
