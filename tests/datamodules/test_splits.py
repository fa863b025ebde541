from dataclasses import replace

import hypothesis
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.commands.train import validation_metrics
from rtlab.config.schema import Settings, Split, Task
from rtlab.datamodules.balance import learned_from
from rtlab.datamodules.splits import GAP_TRIALS, make_plan
from rtlab.datamodules.tasks import targets
from rtlab.errors import UserError
from rtlab.evaluation.baselines import Baselines
from rtlab.models.contract import FitContext
from rtlab.predictor.fitting import fit_pipeline
from tests.helpers import FEW_CHANNELS, SMALL, prepared

THREE = Task("three_class", (315, 515))


def trials(sizes, seed=0):
    rng, subject = (
        np.random.default_rng(seed),
        np.repeat([f"s{k}" for k in range(len(sizes))], sizes),
    )
    table = pd.DataFrame({"subject": subject, "rt_ms": 200 + rng.gamma(3, 70, len(subject))})
    sessions = table["subject"] + (table.groupby("subject").cumcount() // 25).astype(str)
    return table.assign(
        recording=sessions, dropped=np.where(rng.random(len(subject)) < 0.1, "too slow", "")
    )


@given(
    st.lists(st.integers(40, 90), min_size=5, max_size=9),
    st.sampled_from(["subject", "chronological", "pooled"]),
    st.sampled_from([1, 2, 5]),
    st.integers(0, 1000),
    st.floats(0.05, 0.5),
)
def test_no_split_shares_a_trial_and_each_keeps_its_rule(sizes, name, folds, seed, fraction):
    table = trials(sizes, seed)
    plan = make_plan(table, Settings(split=Split(name, folds, fraction), seed=seed))
    kept = np.flatnonzero(table["dropped"] == "")
    assert len(plan.folds) == folds
    for fold in plan.folds:
        rows = np.r_[fold.train, fold.val, fold.test]
        assert len(set(rows)) == len(rows) and set(rows) <= set(kept)
        train, val, test = (table.iloc[part] for part in (fold.train, fold.val, fold.test))
        if name == "subject":
            assert sum(part["subject"].nunique() for part in (train, val, test)) == len(sizes)
        for early, late in ((train, val), (val, test)) if name == "chronological" else ():
            gaps = (
                late.reset_index().groupby("subject")["index"].min()
                - early.reset_index().groupby("subject")["index"].max()
            )
            assert gaps.min() > GAP_TRIALS
    tested = np.concatenate([fold.test for fold in plan.folds])
    assert len(set(tested)) == len(tested)
    if folds > 1 and name != "chronological":
        assert set(tested) == set(kept)


def test_auto_and_leave_one_subject_out():
    assert [make_plan(trials([50] * n), Settings()).name for n in (4, 5)] == [
        "chronological",
        "subject",
    ]
    table = trials([50] * 4)
    plan = make_plan(table, Settings(split=Split(folds="all")))
    assert sorted(tuple(table["subject"][fold.test].unique()) for fold in plan.folds) == [
        (f"s{k}",) for k in range(4)
    ]
    with pytest.raises(UserError, match="needs 3 subjects, but there are 2"):
        make_plan(trials([50] * 2), Settings(split=Split("subject")))


def test_a_pooled_split_matches_the_rts_of_its_parts_and_ignores_the_task():
    table = trials([400] * 5)
    for seed in range(5):
        settings = Settings(split=Split("pooled"), seed=seed)
        (fold,) = make_plan(table, settings).folds
        train, test = (table["rt_ms"][rows] for rows in (fold.train, fold.test))
        assert abs(train.mean() - test.mean()) < 3 and abs(train.std() / test.std() - 1) < 0.04
        np.testing.assert_array_equal(
            make_plan(table, replace(settings, task=THREE)).folds[0].test, fold.test
        )


def test_a_threshold_belongs_to_the_faster_class():
    rt_ms = np.array([315, 315.1, 515, 515.1])
    assert targets(rt_ms, THREE).tolist() == [0, 1, 1, 2]
    assert targets(rt_ms, Task("extremes", (315, 515))).tolist() == [0, -1, -1, 1]


def test_balancing_thins_what_it_says():
    table = trials([300] * 6)
    plain, train, whole = (
        make_plan(table, Settings(task=THREE, balance=b)).folds[0] for b in ("none", "train", "all")
    )

    def sizes(*parts):
        return np.bincount(targets(table["rt_ms"].to_numpy()[np.concatenate(parts)], THREE))

    learned = learned_from(
        train.train, table["rt_ms"].to_numpy(), Settings(task=THREE, balance="train")
    )
    assert set(sizes(learned)) == {sizes(plain.train).min()} and np.array_equal(
        train.test, plain.test
    )
    assert np.array_equal(train.train, plain.train)  # which the baselines are fitted on
    assert np.ptp(sizes(whole.train, whole.val, whole.test)) == 0
    flat = make_plan(table, Settings(balance="all", split=Split("pooled"))).folds[0]
    assert table["rt_ms"][flat.test].std() > 1.25 * table["rt_ms"].std()


@pytest.mark.parametrize(
    "words",
    [
        "model=fcnn split=pooled trainer.max_epochs=2",
        "model=ridge split=pooled datamodule.non_eeg=true balance=weights",
        "model=ensemble split=chronological personalize=history",
        "model=riemann split=subject personalize=history",
        "model=svm split=pooled task=binary task.thresholds_ms=[400]",
    ],
)
def test_test_trials_change_neither_the_model_nor_validation(words, cache):
    settings, dataset = prepared(*SMALL, FEW_CHANNELS, *words.split(), f"cache_dir={cache}")
    (fold,) = make_plan(dataset.table, settings).folds

    def fitted(data):
        pipeline = fit_pipeline(
            data, fold, settings, FitContext(len(settings.task.classes), 0, settings.trainer)
        )
        rest = {
            key: value for key, value in vars(pipeline).items() if key not in ("model", "scaler")
        }
        baselines = Baselines.fit(data.table, fold, settings.task)
        return (
            pipeline.model.save(),
            vars(pipeline.scaler),
            rest,
            validation_metrics(pipeline, data, fold),
            baselines,
        )

    before = fitted(dataset)

    @given(st.integers(0, 10**6))
    @hypothesis.settings(max_examples=3)
    def scrambled(seed):
        rng, table, x = np.random.default_rng(seed), dataset.table.copy(), dataset.x.copy()
        table.loc[fold.test, "rt_ms"] = table.loc[fold.test, "known_ms"] = rng.uniform(
            100, 1000, len(fold.test)
        )
        x[fold.test] = x[rng.integers(len(x), size=len(fold.test))] * 3
        np.testing.assert_equal(
            fitted(replace(dataset, windows=x, trials=replace(dataset.trials, table=table))), before
        )

    scrambled()
