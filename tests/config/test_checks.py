"""A sweep skips settings that do not go together, and stops at any other mistake."""

import pytest

from rtlab.config.checks import check_training
from rtlab.config.parse import build
from rtlab.config.schema import Settings
from rtlab.errors import ImpossibleError, UserError

MODEL = {"_target_": "my.Model", "name": "mine"}


def check(values):
    check_training(build(Settings, {"model": MODEL, **values}))


def test_the_defaults_go_together():
    check({})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"task": {"name": "binary"}}, "one threshold"),
        ({"task": {"name": "extremes", "thresholds_ms": [400, 400]}}, "two rising thresholds"),
        ({"model": MODEL | {"tasks": ["binary"]}}, "cannot do task=regression"),
        ({"model": MODEL | {"datamodules": ["cuboid"]}}, "It reads: cuboid"),
        ({"split": {"name": "pooled", "folds": "all"}}, "leaves one subject out"),
        ({"split": {"name": "pooled"}, "personalize": "history"}, "RTs of test trials"),
    ],
)
def test_a_bad_combination_is_impossible(values, message):
    with pytest.raises(ImpossibleError, match=message):
        check(values)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"metric": "test/r"}, "only a val/ metric"),
        ({"data": {"path": "nowhere"}}, "does not exist"),
        ({"data": {"stimulus": "go"}}, "data.path is not"),
        ({"data": {"rt_max_ms": 1.5}}, "Both are in ms"),
        ({"data": {"subject_pattern": "("}}, "not a regular expression"),
    ],
)
def test_a_mistake_is_not_passed_over_as_impossible(values, message):
    with pytest.raises(UserError, match=message) as refusal:
        check(values)
    assert not isinstance(refusal.value, ImpossibleError)
