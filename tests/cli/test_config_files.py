"""The files in conf/ and sweeps/."""

import pytest

import rtlab
from rtlab.cli.composing import Composer
from rtlab.models.contract import make_model
from tests.cli.recorder import plan_of
from tests.helpers import ROOT

CONFIG_FILES = sorted([*ROOT.glob("conf/*/*.yaml"), *ROOT.glob("sweeps/*.yaml")])
# These files need a class of the user's.
OWN_CLASSES = {
    "model=torch": ["model.net._target_=tests.models.own_parts.Line"],
    "model=lightning": ["model.module._target_=tests.models.own_parts.OwnSteps"],
    "model=sklearn": ["model.estimator._target_=sklearn.linear_model.Ridge"],
}


@pytest.mark.parametrize("path", CONFIG_FILES, ids=lambda path: path.stem)
def test_every_config_file_composes(path):
    group = path.parent.name
    word = f"{group}={path.stem}"
    composed = [Composer().settings([word, *OWN_CLASSES.get(word, [])])]
    if group == "sweeps":
        plan = plan_of(word, "seed=0")
        composed += [job.settings for job in plan.jobs]
    for settings in composed:
        assert isinstance(make_model(settings.model), rtlab.Model)
