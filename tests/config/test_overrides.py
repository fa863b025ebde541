"""Paths and markers need no quoting."""

from pathlib import Path

import pytest

from rtlab.config.overrides import text_choices, text_value


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("data.path=my eeg (2)/a=b.edf", "my eeg (2)/a=b.edf"),
        ("data.path=null", None),
        ("data.log_rows=phase=main", ["phase=main"]),
        ("data.stimulus=S  1", ["S  1"]),
        ("data.stimulus=[left, right]", ["left", "right"]),
        ("data.stimulus=left,'a, b'", ["left", "a, b"]),
    ],
)
def test_text_is_taken_as_typed(word, value):
    assert text_value(word) == value


def test_a_sweep_parts_values_at_commas_outside_brackets():
    choices = text_choices("data.channels=[Fz,Cz],Pz")
    assert choices == ["data.channels=[Fz,Cz]", "data.channels=Pz"]


@pytest.mark.parametrize("word", ["data.path=a,b", "data.path=a,b/*.edf", "output_dir=c,d"])
def test_a_comma_in_a_path_makes_no_sweep(word):
    Path("a,b").mkdir()
    assert text_choices(word) == [word]
