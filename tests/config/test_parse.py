"""Plain values become typed settings, or a message that says what is allowed."""

from dataclasses import fields

import pytest

from rtlab.config.data import Data
from rtlab.config.fitting import Trainer
from rtlab.config.parse import build, flatten, plain
from rtlab.config.schema import RESULT_KEYS, Settings, Training
from rtlab.errors import UserError


def test_settings_survive_being_stored():
    settings = Settings(data=Data(stimulus=("go",), window_s=2.0), seed=3)
    assert build(Settings, plain(settings)) == settings


def test_the_stored_keys_are_all_that_decides_a_result():
    assert set(RESULT_KEYS) == {field.name for field in fields(Training)}


def test_what_yaml_reads_as_a_number_may_be_text():
    assert build(Data, {"stimulus": 251}).stimulus == ("251",)
    assert build(Trainer, {"precision": 32}).precision == "32"


def test_both_ends_of_a_range_are_allowed():
    assert build(Data, {"window_s": 0.5}).window_s == 0.5
    assert build(Data, {"window_s": 60}).window_s == 60
    assert build(Data, {"rt_min_ms": 0}).rt_limits_ms == (0, 1000)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"port": 1.5}, "port must be a whole number from 1 to 65535, but is 1.5."),
        ({"port": True}, "port must be a whole number from 1 to 65535, but is True."),
        ({"every_s": float("inf")}, "every_s must be a number from 0.01 or null, but is inf."),
        ({"task": {"lapse_ms": 0}}, "task.lapse_ms must be a number above 0, but is 0."),
        ({"personalize": None}, "personalize must be one of none, history, fit, but is None."),
        ({"runs": [""]}, "runs must be a list, each item text, but is ['']."),
        (
            {"search": 5},
            "search is a group of settings: set one of search.trials, search.pruner, "
            "search.nested, search.keep_models.",
        ),
        ({"split": {"fold": 2}}, "There is no setting split.fold. Did you mean split.folds?"),
    ],
)
def test_a_wrong_value_is_explained(values, message):
    with pytest.raises(UserError) as refusal:
        build(Settings, values)
    assert str(refusal.value) == message


def test_nested_names_are_joined_by_dots():
    assert flatten({"a": {"b": {"c": 1}}, "d": [2]}) == {"a.b.c": 1, "d": [2]}
