import numpy as np
import pytest

from rtlab.config.fitting import Sampling, Split
from rtlab.datamodules.balance import learned_from
from rtlab.datamodules.splits import make_plan
from rtlab.tasks import make_task
from tests.datamodules.tables import THREE_CLASSES, trial_table


@pytest.fixture
def table():
    return trial_table([300] * 6)


def class_sizes(table, rows):
    rt_ms = table["rt_ms"].to_numpy()
    return np.bincount(make_task(THREE_CLASSES).targets(rt_ms[rows]))


def test_balancing_the_training_trials_thins_only_what_the_model_learns_from(table):
    sampling = Sampling(task=THREE_CLASSES, balance="train")
    (unbalanced,) = make_plan(table, Sampling(task=THREE_CLASSES, balance="none")).folds

    (fold,) = make_plan(table, sampling).folds
    learned = learned_from(fold.train, table["rt_ms"].to_numpy(), sampling)

    smallest_class = class_sizes(table, unbalanced.train).min()
    assert set(class_sizes(table, learned)) == {smallest_class}
    assert np.array_equal(fold.test, unbalanced.test)
    assert np.array_equal(fold.train, unbalanced.train)  # which the baselines are fitted on


def test_balancing_all_trials_gives_equal_classes(table):
    (fold,) = make_plan(table, Sampling(task=THREE_CLASSES, balance="all")).folds

    rows = np.concatenate([fold.train, fold.val, fold.test])
    assert np.ptp(class_sizes(table, rows)) == 0


def test_balancing_a_regression_flattens_the_rt_histogram(table):
    (fold,) = make_plan(table, Sampling(balance="all", split=Split("pooled"))).folds

    assert table["rt_ms"][fold.test].std() > 1.25 * table["rt_ms"].std()
