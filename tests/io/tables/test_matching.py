"""Which cells a typed value finds."""

import pandas as pd
import pytest

from rtlab.io.tables.matching import matches

BRAINVISION = ["Stimulus/S  1", "Stimulus/S 11", "Response/R  1"]
CELLS = pd.Series([*BRAINVISION, "target/22", "nontarget", "7.0", "a+b", ""])


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("s 1", ["Stimulus/S  1"]),
        ("Stimulus/S1", ["Stimulus/S  1"]),
        ("11", ["Stimulus/S 11"]),
        ("7", ["7.0"]),
        ("TARGET", ["target/22"]),
        ("*target", ["target/22", "nontarget"]),
        ("a.b", []),
        ("a+b", ["a+b"]),
    ],
)
def test_marker_spellings(pattern, expected):
    assert CELLS[matches(CELLS, pattern)].tolist() == expected
