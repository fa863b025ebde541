"""Pruning, and the nested choice."""

from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest

from rtlab.errors import Pruned, UserError
from rtlab.sweeps.pruning import Pruner
from tests.cli.recorder import plan_of
from tests.helpers import QUICK, metrics_of, predictions_of, statuses

pytestmark = pytest.mark.usefixtures("blank_pictures")


def epochs_until_pruned(pruner_name, earlier_curves, curve):
    (job,) = plan_of("seed=0,1", "search.trials=9", f"search.pruner={pruner_name}").jobs
    pruner = Pruner(replace(job, earlier_curves=earlier_curves)).following(Mock(), Mock())
    try:
        for loss in curve:
            pruner.after_epoch({"val/loss": loss})
    except Pruned:
        return len(pruner.curve)
    return None


def test_a_job_is_pruned_once_its_best_loss_is_above_the_median():
    earlier = [(False, [9, 8, level, level]) for level in (1, 2, 3)]
    assert epochs_until_pruned("median", earlier, [20, 7, 2.1, 0]) == 3
    assert epochs_until_pruned("median", earlier, [20, 7, 1.9, 5]) is None
    assert epochs_until_pruned("median", earlier[:2], [20, 20, 20, 20]) is None


def test_hyperband_prunes_the_worst_job_and_never_the_best():
    earlier = [(False, [level] * 20) for level in range(20, 0, -1)]
    assert epochs_until_pruned("hyperband", earlier, [99] * 20)
    assert epochs_until_pruned("hyperband", earlier, [0] * 20) is None


@pytest.mark.parametrize(
    ("overrides", "advice"),
    [
        ("search.pruner=median", "Add search.trials"),
        ("search.nested=true", "Add split.folds"),
        ("search.nested=true split.folds=3 search.trials=5 search.pruner=median", "Drop one"),
    ],
)
def test_a_search_that_cannot_keep_its_promise_is_refused(overrides, advice):
    with pytest.raises(UserError, match=advice):
        plan_of("seed=0,1", *overrides.split())


@pytest.mark.slow
def test_pruned_jobs_are_not_failures_and_are_not_run_again(cli, store_of):
    axes = ["model=fcnn", "model.lr=tag(log,interval(1e-7,1e-2))", "trainer.max_epochs=4"]
    search = ["search.trials=6", "search.pruner=median", "tracking.experiment=pruning"]
    command = ["train", "-m", *QUICK, *axes, *search, "output_dir=out"]
    cli(*command)
    jobs = pd.read_csv("out/jobs.csv")
    assert set(jobs["status"]) == {"finished", "pruned"}
    pruned_count = (jobs["status"] == "pruned").sum()
    assert len(pd.read_csv("out/comparison.csv")) == 6 - pruned_count

    assert "finished before" in cli(*command)
    assert pd.read_csv("out/jobs.csv")["name"].equals(jobs["name"])
    store = store_of("pruning")
    assert statuses(store, "pruned") == ["FINISHED"] * pruned_count
    assert [run.info.status for run in store.search({}, None)] == ["FINISHED"] * 7


@pytest.mark.slow
def test_each_fold_of_a_nested_search_chooses_by_its_own_validation_trials(cli, store_of):
    axes = ["model.alpha=1,1e5", "split.folds=3", "tracking.experiment=nested"]
    cli("train", "-m", *QUICK, *axes, "search.nested=true", "output_dir=out")

    store = store_of("nested")
    scores = {}  # as MLflow has them, by fold and job
    for job in store.search({"rtlab.kind": "train"}):
        for fold in store.search({"mlflow.parentRunId": job.info.run_id}):
            by_job = scores.setdefault(int(fold.data.params["fold"]), {})
            by_job[job.data.tags["output_dir"]] = fold.data.metrics["val/r_partial"]
    assert len(scores) == 3
    nested = predictions_of("out/nested")
    for fold, by_job in scores.items():
        best = predictions_of(max(by_job, key=by_job.get))
        pd.testing.assert_frame_equal(nested[nested["fold"] == fold], best[best["fold"] == fold])
    expected_r = nested["rt_ms"].corr(nested["predicted_ms"])
    assert metrics_of("out/nested")["test/r"] == pytest.approx(expected_r, abs=1e-3)
    assert len(pd.read_csv("out/nested.csv")) == 3
    assert "Nested cross-validation" in Path("out/report.html").read_text()
