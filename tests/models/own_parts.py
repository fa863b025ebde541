"""A user's classes, some of which break the contract."""

import math
import os
from pathlib import Path

import numpy as np
import pytorch_lightning as pl
import torch
from sklearn.base import BaseEstimator, RegressorMixin
from torch import nn

import rtlab


class Line(nn.Module):
    def __init__(self, shape, outputs, n_chans, n_times, sfreq, channels, activation=None):
        super().__init__()
        self.given = (shape, outputs, n_chans, n_times, sfreq, channels)
        self.activation = activation or nn.Identity()
        self.layer = nn.Linear(math.prod(shape), outputs)

    def forward(self, x):
        return self.layer(self.activation(x.flatten(1)))


def make_line(shape, outputs):
    return nn.Sequential(nn.Flatten(), nn.Linear(math.prod(shape), outputs))


class OwnSteps(pl.LightningModule):
    """It has no validation step, and notes the trials and the process of each training step."""

    def __init__(self, net, notes=None):
        super().__init__()
        self.save_hyperparameters(ignore="net")
        self.net = net
        self.notes = notes
        self.register_buffer("steps", torch.zeros(()))

    def forward(self, x):
        return self.net(x)

    def training_step(self, batch, index):
        x, y = batch
        self.steps += 1
        if self.notes:
            assert not hasattr(self.trainer.datamodule, "test")
            with Path(self.notes).open("a") as file:
                print(os.getpid(), *batch.subjects.unique().tolist(), file=file)
        if y.is_floating_point():
            return nn.functional.mse_loss(self(x)[:, 0].float(), (y - y.mean()) / y.std())
        return nn.functional.cross_entropy(self(x), y)

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.002)


class Forgetful(OwnSteps):
    offset = 0

    def on_train_end(self):
        self.offset = 100

    def forward(self, x):
        return self.net(x) + self.offset


class NextRow(RegressorMixin, BaseEstimator):
    def fit(self, x, y):
        return self

    def predict(self, x):
        return 400 + 50 * np.roll(x[:, 0], -1)


class BatchMean(NextRow):
    def predict(self, x):
        return 400 + 50 * (x[:, 0] - x[:, 0].mean())


class Nested(rtlab.Model):
    """Its argument arrives as an object."""

    def __init__(self, inner):
        self.inner = inner

    def fit(self, train, val, context):
        self.inner.fit(train.x.reshape(len(train.x), -1), train.y)
        self.load({"weights": self.inner.coef_, "bias": np.array([self.inner.intercept_])})

    def predict(self, x):
        return x.reshape(len(x), -1) @ self.state["weights"] + self.state["bias"]

    def save(self):
        return self.state

    def load(self, state):
        self.state = state
