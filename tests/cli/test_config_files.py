"""The files in conf/ and sweeps/."""

import pytest

import rtlab
from rtlab.cli.call import Call
from rtlab.cli.composing import Composer
from rtlab.cli.planning import SweepPlan
from rtlab.models.contract import make_model
from tests.helpers import ROOT

CONFIG_FILES = sorted([*ROOT.glob("conf/*/*.yaml"), *ROOT.glob("sweeps/*.yaml")])


@pytest.mark.parametrize("path", CONFIG_FILES, ids=lambda path: path.stem)
def test_every_config_file_composes(path):
    group = path.parent.name
    word = f"{group}={path.stem}"
    composed = [Composer().settings([word])]
    if group == "sweeps":
        plan = SweepPlan(Call("train", [word, "seed=0"], []), Composer())
        composed += [job.settings for job in plan.jobs]
    for settings in composed:
        assert isinstance(make_model(settings.model), rtlab.Model)
