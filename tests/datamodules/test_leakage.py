from dataclasses import replace

import hypothesis
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.datamodules.splits import make_plan
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.folds import validation_metrics
from rtlab.evaluation.scorer import Scorer
from rtlab.models.contract import FitContext
from rtlab.tasks import make_task
from rtlab.training.fit import fit_pipeline
from tests.helpers import FEW_CHANNELS, SMALL, prepared


def all_that_is_fitted(dataset, fold, settings):
    context = FitContext.of(settings)
    pipeline = fit_pipeline(dataset, fold, settings, context)
    fitted = dict(vars(pipeline))
    fitted["model"] = pipeline.model.save()
    fitted["scaler"] = vars(pipeline.scaler)
    predicted = pipeline.predict(dataset.windows, fold.blind(dataset.table), fold.val)
    fitted["validation"] = validation_metrics(Scorer(dataset, settings, ""), fold, predicted)
    fitted["baselines"] = Baselines.fit(dataset.table, fold, make_task(settings.task))
    return fitted


def scrambled(dataset, rows, seed):
    """The dataset with other RTs and other windows in these rows."""
    rng = np.random.default_rng(seed)
    table = dataset.table.copy()
    random_ms = rng.uniform(100, 1000, len(rows))
    table.loc[rows, "rt_ms"] = random_ms
    table.loc[rows, "known_ms"] = random_ms
    if "lapse" in table:
        table.loc[rows, "lapse"] = rng.integers(2, size=len(rows))
    is_scrambled = table.index.to_series().isin(rows)
    follows = is_scrambled.groupby(table["scan"]).shift(fill_value=False)
    table.loc[follows, "previous_outcome"] = rng.choice(["", "no response"], follows.sum())

    x = dataset.x.copy()
    random_rows = rng.integers(len(x), size=len(rows))
    x[rows] = x[random_rows] * 3
    return replace(dataset, windows=x, trials=replace(dataset.trials, table=table))


@pytest.mark.parametrize(
    "words",
    [
        pytest.param("model=fcnn split=pooled trainer.max_epochs=2", marks=pytest.mark.slow),
        "model=ridge split=pooled datamodule.non_eeg=true balance=weights",
        "model=ensemble split=chronological personalize=history",
        "model=riemann split=subject personalize=history",
        "model=svm split=pooled task=binary task.thresholds_ms=[400]",
        "model=ridge split=pooled task=lapse task.lapse_ms=400",
    ],
)
def test_test_trials_change_neither_the_model_nor_validation(words, cache):
    settings, dataset = prepared(*SMALL, FEW_CHANNELS, *words.split(), f"cache_dir={cache}")
    (fold,) = make_plan(dataset.table, settings).folds
    before = all_that_is_fitted(dataset, fold, settings)

    @given(st.integers(0, 10**6))
    @hypothesis.settings(max_examples=3)
    def check_with_scrambled_test_trials(seed):
        after = all_that_is_fitted(scrambled(dataset, fold.test, seed), fold, settings)
        np.testing.assert_equal(after, before)

    check_with_scrambled_test_trials()
