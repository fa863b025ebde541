"""When folds go to worker processes, and that a run cannot tell."""

import pandas as pd
import pytest

from rtlab.cli.composing import Composer
from rtlab.training import cross_validation as fitting
from rtlab.training import workers as sharing
from tests.helpers import FEW_CHANNELS, SMALL, predictions_of, statuses, wait_for

pytestmark = pytest.mark.usefixtures("blank_pictures")

SHAPE = (1000, 30, 72)


@pytest.mark.slow
def test_a_worker_gives_the_same_numbers_and_child_runs(cli, store_of, monkeypatch):
    words = [*SMALL, FEW_CHANNELS, "model=fcnn", "trainer.max_epochs=2", "split.folds=2"]
    monkeypatch.setattr(fitting, "count_workers", lambda *_: 0)
    cli("train", *words, "output_dir=alone")

    fit_to_keep = fitting.Fitter._fit_to_keep

    def after_the_folds(fitter, *arguments):
        wait_for((fitter.workspace / "done/folds/2").exists, "the worker's folds")
        return fit_to_keep(fitter, *arguments)

    monkeypatch.setattr(fitting, "count_workers", lambda *_: 1)
    monkeypatch.setattr(fitting.Fitter, "_fit_to_keep", after_the_folds)
    cli("train", *words, "output_dir=shared", "tracking.experiment=lanes")

    pd.testing.assert_frame_equal(
        predictions_of("shared"), predictions_of("alone"), check_exact=True
    )
    store = store_of("lanes")
    assert statuses(store, "fold") == ["FINISHED", "FINISHED"]
    for run in store.search({}):
        assert len(store.client.get_metric_history(run.info.run_id, "val/loss")) == 2


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["model=fcnn"], True),
        (["model=ridge"], False),
        (["model=fcnn", "trainer.devices=2"], False),
        (["model=fcnn", "+callbacks.timer._target_=pytorch_lightning.callbacks.Timer"], False),
        (["model=fcnn", "model._target_=__main__.Mine"], False),
    ],
)
def test_only_rtlabs_own_networks_leave_this_process(monkeypatch, words, expected):
    from rtlab.models import FCNN

    monkeypatch.setattr("__main__.Mine", type("Mine", (FCNN,), {}), raising=False)
    settings = Composer().settings([*words, "trainer.accelerator=cpu"])
    assert sharing.goes_side_by_side(settings, SHAPE) is expected


@pytest.mark.parametrize(
    ("cores", "free_gb", "trials", "expected"),
    [(16, 64, 1000, 5), (2, 64, 1000, 1), (1, 64, 1000, 0), (16, 1, 1000, 0), (16, 64, 50_000, 2)],
)
def test_workers_fit_into_the_cores_and_the_memory(monkeypatch, cores, free_gb, trials, expected):
    monkeypatch.setattr(sharing, "cores", lambda: cores)
    monkeypatch.setattr(sharing, "free_memory_bytes", lambda: free_gb * 1e9)
    assert sharing.count_workers(6, (trials, 30, 72)) == expected
