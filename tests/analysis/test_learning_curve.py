"""`analysis=learning_curve`."""

import numpy as np
import pytest

from rtlab.analysis.learning_curve import _subsets, learning_curve
from rtlab.analysis.study import Study
from rtlab.datamodules.splits import split_trials
from tests.helpers import QUICK, prepared


@pytest.fixture
def study(cache):
    overrides = ["analysis=learning_curve", "data.simulate.subjects=12", "analysis.repeats=2"]
    settings, dataset = prepared(*QUICK, *overrides, f"cache_dir={cache}")
    return Study(dataset, split_trials(dataset.trials, settings), settings)


def test_subsets_are_nested_and_leave_validation_and_test_as_they_are(study):
    (whole,) = study.plan.folds
    smaller = {}
    for subset in _subsets(study):
        (fold,) = subset.study.plan.folds
        np.testing.assert_array_equal([*fold.val, *fold.test], [*whole.val, *whole.test])
        assert smaller.get((subset.varied, subset.draw), set()) < set(fold.train) < set(whole.train)
        assert len(fold.train) == pytest.approx(subset.share * len(whole.train), rel=0.15)
        smaller[subset.varied, subset.draw] = set(fold.train)
    assert len(smaller) == 4


@pytest.mark.slow
def test_the_score_rises_to_that_of_the_whole_run(study):
    finding = learning_curve(study)
    for _, sizes in finding.ranking.groupby("varied"):
        assert sizes["r_partial"].iloc[0] < sizes["r_partial"].iloc[-1]
        assert sizes["r_partial"].iloc[-1] == finding.metrics["test/r_partial"]
    assert finding.ranking.query("varied == 'people'")["people"].tolist() == [1, 2, 4, 8]
