"""conf/ shows every setting with a comment, at the default that its class gives it.

A default lives in its class, because stored models and users' own files lack newer settings.
"""

import re
from dataclasses import MISSING, fields

import pytest
import yaml

from rtlab.config.parse import flatten, plain
from rtlab.config.schema import MODEL_KEYS, Settings
from rtlab.config.targets import import_target
from tests.helpers import ROOT

CONF = ROOT / "conf"
DEFAULTS = flatten(plain(Settings()))

# Presets and experiments are there to depart from the defaults.
PRESETS = {*CONF.glob("data/*.yaml"), *CONF.glob("experiment/*.yaml")}
PRESETS |= {CONF / "preprocess/robust.yaml"}
PRESETS -= {CONF / "data/default.yaml", CONF / "data/simulated.yaml"}
SHOWING_FILES = sorted(set(CONF.rglob("*.yaml")) - PRESETS)

# Besides its name, what a file, or each file of a folder, may choose for itself.
CHOSEN = {
    "task": {"task.thresholds_ms"},
    "trainer/ddp": {"trainer.devices"},
    "datamodule/spectrogram": {"trainer.smoothing_bins"},
    "datamodule/waveform": {"datamodule.slow_potentials"},
    "model": {"datamodule.slow_potentials", "datamodule.window_end", "datamodule.regions"},
    "analysis": {"split.val_fraction", "split.folds"},
    "analysis/permutation": {"analysis.repeats"},
    "analysis/learning_curve": {"analysis.repeats"},
    "optimizer": {"optimizer._target_"},
}
UNCOMMENTED_VALUE = re.compile(r"^ *(?!name:|_target_:)\w+: [^#\n]+$", re.MULTILINE)


def label(path):
    return path.relative_to(CONF).with_suffix("").as_posix()


def values_in(path):
    """The file's values under their full names."""
    text = path.read_text(encoding="utf-8")
    values = yaml.safe_load(text)
    values.pop("defaults", None)
    if path.parent == CONF or text.startswith("# @package _global_"):
        return flatten(values)
    return flatten(values, f"{path.parent.name}.")


def test_every_setting_is_shown():
    shown = {key for path in SHOWING_FILES for key in values_in(path)}
    missing = {key: value for key, value in DEFAULTS.items() if key not in shown}
    assert missing == {}, "add these to conf/, each with a comment"


@pytest.mark.parametrize("path", SHOWING_FILES, ids=label)
def test_a_file_shows_the_defaults(path):
    chosen = CHOSEN.get(label(path)) or CHOSEN.get(path.parent.name, set())
    values = values_in(path)
    keys = (values.keys() & DEFAULTS.keys()) - chosen - {f"{path.parent.name}.name"}
    assert {key: values[key] for key in keys} == {key: DEFAULTS[key] for key in keys}


@pytest.mark.parametrize("path", sorted(CONF.glob("model/*.yaml")), ids=label)
def test_a_models_file_shows_the_defaults_of_its_class(path):
    model = yaml.safe_load(path.read_text(encoding="utf-8"))["model"]
    model_class = import_target(model["_target_"], "model._target_")
    shown = {key: value for key, value in model.items() if key not in MODEL_KEYS}
    settable = [field for field in fields(model_class) if field.init]
    defaults = {
        f.name: f.default_factory() if f.default is MISSING else f.default for f in settable
    }
    assert shown == defaults


@pytest.mark.parametrize("path", SHOWING_FILES, ids=label)
def test_every_shown_value_has_a_comment(path):
    text = path.read_text(encoding="utf-8")
    assert UNCOMMENTED_VALUE.findall(text) == []
