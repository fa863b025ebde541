"""A user's network, and mistakes in the settings for Lightning."""

import sys
import types

import numpy as np
import pytest
import torch

from rtlab.cli.composing import Composer
from rtlab.config.fitting import Trainer
from rtlab.config.parse import build, plain
from rtlab.config.schema import Settings
from rtlab.config.targets import code_versions
from rtlab.errors import UserError
from rtlab.models.contract import FitContext, make_model
from rtlab.models.networks.checkpoint import read_checkpoint, write_checkpoint
from rtlab.models.networks.devices import device_for
from rtlab.models.networks.trainer import check_lightning_settings
from tests.models.random_parts import random_parts

CELL = """
import rtlab
from torch import nn

class Line(rtlab.Network):
    def __init__(self, extra_outputs=0):
        self.extra_outputs = extra_outputs

    def build(self, shape, outputs):
        return nn.Sequential(nn.Flatten(), nn.LazyLinear(outputs + self.extra_outputs))
"""
LINE = {"_target_": "notebook.Line"}


@pytest.fixture
def notebook(monkeypatch):
    """A module without a file, as a notebook's is."""
    module = types.ModuleType("notebook")
    monkeypatch.setitem(sys.modules, "notebook", module)
    exec(CELL, vars(module))


def test_a_network_from_a_notebook_learns_and_loads(notebook):
    train, val = random_parts((2, 3))
    model = make_model(LINE)
    optimizer = {"_target_": "torch.optim.Adam", "lr": 0.1}
    model.fit(train, val, FitContext(trainer=Trainer(8, batch_size=32), optimizer=optimizer))
    assert np.corrcoef(model.predict(val.x), val.y)[0, 1] > 0.8

    loaded = make_model(LINE)
    loaded.load(model.save())
    np.testing.assert_array_equal(loaded.predict(val.x), model.predict(val.x))


def test_a_class_without_a_file_never_takes_an_earlier_ones_checkpoint(notebook):
    settings = Settings(model=LINE)
    earlier = code_versions(plain(settings))
    module_name, _, name = LINE["_target_"].rpartition(".")
    module = sys.modules[module_name]
    redefined = type(name, (getattr(module, name),), {"__module__": module_name})
    setattr(module, name, redefined)
    assert code_versions(plain(settings)) != earlier


def test_layers_with_other_outputs_are_refused(notebook):
    model = make_model(LINE | {"extra_outputs": 1})
    with pytest.raises(UserError, match=r"must give \(batch, 1\), but gave \(2, 2\)"):
        model.fit(*random_parts((2, 3)), FitContext())


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("+trainer.gradient_clip=1", "Did you mean gradient_clip_val"),
        ("trainer.gradient_clip_val=1", r"write \+trainer.gradient_clip_val="),
        ("+trainer.gradient_clip_val=high", "trainer.gradient_clip_val=high"),
        ("+trainer.plugins=[]", "cannot be set"),
        ("+callbacks.mine._target_=os.system", "must be a subclass"),
        ("callbacks.mine.size=1", "callbacks.mine names no class"),
        ("callbacks.early_stopping.min_delt=1", "Did you mean min_delta"),
        ("optimizer.lr=-1", "Invalid learning rate"),
        ("scheduler._target_=torch.optim.lr_scheduler.StepLR", "step_size"),
    ],
)
def test_a_mistake_is_explained(word, message):
    with pytest.raises(UserError, match=message):
        check_lightning_settings(FitContext.of(Composer().settings([word])))


def test_a_trainers_argument_is_stored_as_it_was_typed():
    settings = Composer().settings(["+trainer.min_epochs=3", "scheduler=cosine"])
    check_lightning_settings(FitContext.of(settings))
    assert plain(settings)["trainer"]["min_epochs"] == 3
    assert build(Settings, plain(settings)) == settings


def test_a_checkpoint_keeps_its_types_and_refuses_objects(tmp_path):
    tied = torch.arange(6.0).reshape(2, 3).T
    plain_values = {0: (1, [None, float("inf")]), "dict": {"tensor": tmp_path}}
    write_checkpoint(tmp_path / "file", {"plain": plain_values, "arrays": [tied, tied, np.eye(2)]})
    restored = read_checkpoint(tmp_path / "file")
    assert restored["plain"] == plain_values
    torch.testing.assert_close(restored["arrays"], [tied, tied, np.eye(2)])

    with pytest.raises(UserError, match="only pickle"):
        write_checkpoint(tmp_path / "file", {"state": object()})


def test_prediction_takes_the_chosen_gpu_where_there_is_one(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.mps, "is_available", lambda: False)
    chosen = [device_for(name).type for name in ("auto", "gpu", "cpu", "mps")]
    assert chosen == ["cuda", "cuda", "cpu", "cpu"]
