"""Early stopping, seeds and checkpoints."""

import signal
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest
import torch
from pytorch_lightning import Callback
from pytorch_lightning.loggers import MLFlowLogger

from rtlab.config.fitting import Trainer, default_callbacks
from rtlab.errors import Killed, UserError
from rtlab.models import CNN3D, FCNN
from rtlab.models.contract import FitContext, TrackedRun
from rtlab.models.networks.losses import hybrid_loss
from rtlab.tracking.run import tracked
from tests.models.random_parts import TRIALS, random_parts

pytestmark = pytest.mark.slow


def test_a_fit_stops_early_and_keeps_its_best_epoch():
    train, val = random_parts((300,))
    trainer = Trainer(
        max_epochs=60, patience=3, precision="32", within_recordings=False, log_rt=False
    )
    val_losses = []

    def log(values, epoch):
        val_losses.append(values["val/loss"])

    model = FCNN(lr=3e-3)
    model.fit(train, val, FitContext(trainer=trainer, log=log))

    epochs_to_best = np.argmin(val_losses) + 1
    assert len(val_losses) == epochs_to_best + trainer.patience
    assert len(val_losses) < trainer.max_epochs

    predicted_ms = torch.tensor(model.predict(val.x))
    kept_loss = hybrid_loss(predicted_ms, torch.tensor(val.y), torch.ones(TRIALS).double())
    assert kept_loss == pytest.approx(min(val_losses), abs=1e-4)


class Witness(Callback):
    """A user's callback, which notes what each validation shows it."""

    seen: ClassVar[list] = []

    def on_validation_epoch_end(self, trainer, module):
        val_loss = float(trainer.callback_metrics["val/loss"])
        self.seen.append((trainer.current_epoch, val_loss, trainer.gradient_clip_val))


WITNESS = {"witness": {"_target_": f"{__name__}.Witness"}}
LR_MONITOR = {"lr": {"_target_": "pytorch_lightning.callbacks.LearningRateMonitor"}}
# No epoch improves by this much, so the rate halves after each but the first.
PLATEAU = {
    "_target_": "torch.optim.lr_scheduler.ReduceLROnPlateau",
    "factor": 0.5,
    "patience": 0,
    "threshold": 100,
    "threshold_mode": "abs",
}


def fit_five_epochs(killed_in_epoch=None, **context_fields):
    """The learning curves and the weights of a fit with three batches an epoch."""
    curves = []
    Witness.seen.clear()

    def log(values, epoch):
        curves.append(values)
        if epoch == killed_in_epoch:
            raise Killed(signal.SIGTERM)

    context = FitContext(
        trainer=Trainer(
            max_epochs=5, batch_size=32, precision="bf16-mixed", others={"gradient_clip_val": 0.5}
        ),
        log=log,
        callbacks=default_callbacks() | WITNESS | LR_MONITOR,
        scheduler=PLATEAU,
        frequency_axis=0,
    )
    model = CNN3D(dropout=0.2)
    model.fit(*random_parts((16, 7, 5)), replace(context, **context_fields))
    return curves, model.save()


def test_lightnings_callbacks_scheduler_and_arguments_apply():
    curves, _ = fit_five_epochs(optimizer={"_target_": "torch.optim.SGD", "lr": 0.08})
    assert [values["lr-SGD"] for values in curves] == pytest.approx([0.08, 0.08, 0.04, 0.02, 0.01])
    assert Witness.seen == [(epoch, values["val/loss"], 0.5) for epoch, values in enumerate(curves)]


class Diarist(Callback):
    """Logs as a callback for Lightning's MLFlowLogger does."""

    def on_train_start(self, trainer, module):
        logger = trainer.logger
        assert isinstance(logger, MLFlowLogger)
        logger.experiment.set_tag(logger.run_id, "experiment", logger.experiment_id)


def test_a_callback_reaches_the_run_and_a_fit_leaves_it_open(store_of):
    store = store_of()
    diarist = {"diarist": {"_target_": f"{__name__}.Diarist"}}
    with tracked(store, "fit", "train") as run:
        fit_five_epochs(callbacks=diarist, run=TrackedRun(store.client, run.id))
        stored = store.client.get_run(run.id)
    assert stored.data.tags["experiment"] == store.experiment_id
    assert stored.info.status == "RUNNING"


def test_a_seed_fixes_the_fit_even_when_it_is_interrupted(tmp_path):
    with pytest.raises(Killed):
        fit_five_epochs(killed_in_epoch=2, checkpoint=tmp_path)
    assert {path.suffix for path in tmp_path.rglob("*.*")} == {".safetensors"}

    resumed = fit_five_epochs(checkpoint=tmp_path)
    assert [epoch for epoch, _, _ in Witness.seen] == [2, 3, 4]
    np.testing.assert_equal(resumed, fit_five_epochs())

    np.testing.assert_equal(fit_five_epochs(checkpoint=tmp_path), resumed)
    assert Witness.seen == []  # it was finished

    other_curves, _ = fit_five_epochs(seed=1)
    assert other_curves != resumed[0]


def test_a_fit_that_was_killed_as_it_stopped_does_not_go_on(tmp_path, monkeypatch):
    def killed(trainer, module):
        raise Killed(signal.SIGTERM)

    impatient = default_callbacks() | WITNESS
    impatient["early_stopping"] |= {"patience": 1, "min_delta": 100}
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Witness, "on_train_end", staticmethod(killed))
        fit_five_epochs(checkpoint=tmp_path, callbacks=impatient)

    curves, _ = fit_five_epochs(checkpoint=tmp_path, callbacks=impatient)
    assert len(curves) == 2
    assert Witness.seen == []


def test_stopping_on_a_metric_that_nothing_logs_is_refused():
    callbacks = default_callbacks()
    callbacks["early_stopping"]["monitor"] = "val/r"
    with pytest.raises(UserError, match=r"`val/r` which is not available.*`val/loss`"):
        FCNN().fit(*random_parts((8,)), FitContext(callbacks=callbacks))


def test_a_loss_that_is_never_finite_is_refused():
    with pytest.raises(UserError, match="never finite"):
        FCNN(lr=1e30).fit(*random_parts((8,)), FitContext(trainer=Trainer(batch_size=16)))
