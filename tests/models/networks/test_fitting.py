"""Early stopping, seeds and checkpoints."""

import signal

import numpy as np
import pytest
import torch

from rtlab.config.schema import Trainer
from rtlab.errors import Killed
from rtlab.models import CNN3D, FCNN
from rtlab.models.contract import FitContext
from rtlab.models.networks import fitting
from rtlab.models.networks.losses import hybrid_loss
from tests.models.random_parts import TRIALS, random_parts

pytestmark = pytest.mark.slow


def test_a_fit_stops_early_and_keeps_its_best_epoch():
    train, val = random_parts((300,))
    trainer = Trainer(max_epochs=60, patience=3, precision="32")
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


def fit_five_epochs(seed, checkpoint=None, killed_after_epoch=None):
    """The learning curves and the weights of a fit with three batches an epoch."""
    curves = []

    def log(values, epoch):
        curves.append(values)
        if epoch == killed_after_epoch:
            raise Killed(signal.SIGTERM)

    train, val = random_parts((16, 7, 5))
    trainer = Trainer(max_epochs=5, batch_size=32)
    model = CNN3D(dropout=0.2)
    model.fit(train, val, FitContext(seed=seed, trainer=trainer, checkpoint=checkpoint, log=log))
    return curves, model.save()


def test_a_seed_fixes_the_fit_even_when_it_is_interrupted(tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "CHECKPOINT_EVERY_S", 0)
    with pytest.raises(Killed):
        fit_five_epochs(seed=0, checkpoint=tmp_path, killed_after_epoch=1)

    steps = []
    training_step = fitting.NetworkModule.training_step

    def counted_step(module, batch, index):
        steps.append(index)
        return training_step(module, batch, index)

    monkeypatch.setattr(fitting.NetworkModule, "training_step", counted_step)
    resumed_curves, resumed_weights = fit_five_epochs(seed=0, checkpoint=tmp_path)
    assert len(steps) == 3 * 3  # the epochs that were left, and their batches

    unbroken_curves, unbroken_weights = fit_five_epochs(seed=0)
    np.testing.assert_equal(resumed_curves, unbroken_curves)
    np.testing.assert_equal(resumed_weights, unbroken_weights)

    other_curves, _ = fit_five_epochs(seed=1)
    assert other_curves != resumed_curves
