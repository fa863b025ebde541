"""Hydra's grammar, interpolations and files."""

import re
from pathlib import Path

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from rtlab.cli.composing import Composer, quoted
from rtlab.cli.config_files import ConfigFiles
from rtlab.config.overrides import literal
from tests.helpers import ROOT


@given(st.text(alphabet="\\'\"${}, ()[]=:~aä\n"))
def test_any_folders_name_reaches_the_config_as_it_is(name):
    override = OverridesParser.create().parse_override(f"folder={quoted(literal(name))}")
    assert OmegaConf.create({"folder": override.value()}).folder == name


def test_interpolations_read_hydra_and_typed_text():
    words = ["data.bids_task=Übung (1)", "cache_dir=${hydra:runtime.cwd}/${data.bids_task}"]
    settings = Composer().settings([*words, "tracking.experiment=${hydra:runtime.choices.model}"])
    assert settings.cache_dir == f"{Path.cwd()}/Übung (1)"
    assert settings.tracking.experiment == "cnn3d"


def test_a_users_primary_config_builds_on_rtlabs():
    Path("mine").mkdir()
    Path("mine/lab.yaml").write_text("defaults: [config, override model: svm, _self_]\nseed: 7")
    settings = Composer(ConfigFiles("mine", config_name="lab")).settings([])
    assert (settings.model["name"], settings.seed) == ("svm", 7)


def test_a_users_preset_is_not_undone_by_the_defaults_that_are_shown():
    Path("mine/data").mkdir(parents=True)
    preset = "# @package _global_\ntrainer: {max_epochs: 3}\nsplit: {folds: 4}\ndata: {lead_s: 1}"
    Path("mine/data/lab.yaml").write_text(preset)
    settings = Composer(ConfigFiles("mine")).settings(["data=lab"])
    assert (settings.trainer.max_epochs, settings.split.folds, settings.data.lead_s) == (3, 4, 1)


def test_a_hydra_program_that_calls_rtlab_keeps_its_own_configs():
    Path("theirs.yaml").write_text("answer: 42")
    with hydra.initialize_config_dir(str(Path.cwd()), version_base="1.3"):
        assert Composer().settings(["seed=3"]).seed == 3
        assert hydra.compose("theirs").answer == 42


def test_nothing_of_hydras_insides_is_used():
    private = re.compile(r"\b(hydra|omegaconf|submitit)(\.\w+)*(\._|\s+import\s+_)(?!target_)")
    assert private.search("from hydra" + "._internal.utils import x")
    sources = [*ROOT.glob("*.py"), *ROOT.glob("rtlab/**/*.py"), *ROOT.glob("conf/**/*.yaml")]
    assert [path for path in sources if private.search(path.read_text(encoding="utf-8"))] == []
