"""When folds go to worker processes, and that a run cannot tell."""

import os
from pathlib import Path

import pandas as pd
import pytest

from rtlab.cli.composing import Composer
from rtlab.errors import UserError
from rtlab.models.classical.ridge import Ridge
from rtlab.training import workers
from tests.helpers import FEW_CHANNELS, QUICK, SMALL, predictions_of, statuses
from tests.models.own_parts import OwnSteps

pytestmark = pytest.mark.usefixtures("blank_pictures")
INPUTS_BYTES = 1000 * 30 * 72 * 4


@pytest.mark.slow
def test_workers_give_the_same_numbers_for_a_class_of_a_notebook(cli, store_of, monkeypatch):
    mine = type("Mine", (OwnSteps,), {"__module__": "__main__"})
    monkeypatch.setattr("__main__.Mine", mine, raising=False)
    overrides = [
        *SMALL,
        FEW_CHANNELS,
        "model=lightning",
        "model.module._target_=__main__.Mine",
        "model.module.net._target_=tests.models.own_parts.Line",
        "model.module.notes=notes.txt",
        "trainer.max_epochs=2",
        "split.folds=2",
    ]
    monkeypatch.setattr(workers, "count_workers", lambda *_: 1)
    cli("train", *overrides, "output_dir=alone")
    monkeypatch.setattr(workers, "count_workers", lambda *_: 2)
    cli("train", *overrides, "output_dir=shared", "tracking.experiment=workers")

    pd.testing.assert_frame_equal(
        predictions_of("shared"), predictions_of("alone"), check_exact=True
    )
    processes = {int(line.split()[0]) for line in Path("notes.txt").read_text().splitlines()}
    assert processes > {os.getpid()}
    store = store_of("workers")
    assert statuses(store, "fold") == ["FINISHED", "FINISHED"]
    for run in store.search({}):
        assert len(store.client.get_metric_history(run.info.run_id, "val/loss")) == 2
        assert "test/r_partial" in run.data.metrics


@pytest.mark.slow
def test_finished_folds_are_not_fitted_again(cli, store_of, monkeypatch):
    fits = []
    fit = Ridge.fit

    def fail_once_in_the_third(model, *arguments):
        fits.append(model)
        if len(fits) == 3:
            raise UserError("interrupted")
        fit(model, *arguments)

    monkeypatch.setattr(Ridge, "fit", fail_once_in_the_third)
    overrides = [*QUICK, "split.folds=3", "tracking.experiment=resumed"]
    cli("train", *overrides, code=2)
    cli("train", *overrides)

    assert len(fits) == 3 + 2  # the third fold again, and the model to keep
    assert statuses(store_of("resumed")) == ["FAILED", "FINISHED"]


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        (["model=fcnn"], True),
        (["model=sklearn", "model.estimator._target_=sklearn.svm.SVR"], True),
        (["model=ridge"], False),
        (["model=fcnn", "trainer.devices=2"], False),
        (["model=fcnn", "+callbacks.timer._target_=pytorch_lightning.callbacks.Timer"], False),
    ],
)
def test_which_fits_suit_workers(overrides, expected):
    settings = Composer().settings([*overrides, "trainer.accelerator=cpu"])
    assert workers.suits_workers(settings, INPUTS_BYTES) is expected


@pytest.mark.parametrize(
    ("cores", "free_gb", "size", "expected"),
    [(16, 64, 1, 6), (2, 64, 1, 2), (1, 64, 1, 1), (16, 1, 1, 1), (16, 64, 100, 2)],
)
def test_workers_fit_into_the_cores_and_the_memory(monkeypatch, cores, free_gb, size, expected):
    monkeypatch.setattr(workers, "cores", lambda: cores)
    monkeypatch.setattr(workers, "free_memory_bytes", lambda: free_gb * 1e9)
    assert workers.count_workers(6, size * INPUTS_BYTES) == expected
