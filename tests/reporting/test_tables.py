"""How cells are written, and that a user's text stays text in Markdown and CSV."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtlab.reporting.tables import Table, write_csv


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("r", 0.1234, "0.12"),
        ("r", -0.001, "0.00"),
        ("r", np.nan, "n/a"),
        ("rmse_ms", 81.26, "81.3"),
        ("nrmse", 0.98765, "0.988"),
        ("p_value", 0.0004, "< 0.001"),
        ("p_vs_first", 0.0312, "0.031"),
        ("p_lapse", 0.0004, "0.00"),
        ("chosen", True, "yes"),
        ("chosen", False, "no"),
        ("trials", 1200, 1200),
        ("subject", "007", "007"),
    ],
)
def test_a_cell_is_shown_as_suits_its_column(column, value, shown):
    table = Table.of(pd.DataFrame({column: [value]}))
    assert table.header == [column]
    assert table.rows == [[shown]]


def test_a_count_stays_whole_beside_a_score():
    frame = pd.DataFrame({"trials": [40], "r": [0.5]})
    assert Table.of(frame).markdown() == "| trials | r |\n|---|---|\n| 40 | 0.50 |\n"


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("a|b", r"a\|b"),
        ("<b>a</b>", r"\<b\>a\</b\>"),
        ("[a](b)", r"\[a\](b)"),
        ("*a* `b` &amp;", r"\*a\* \`b\` \&amp;"),
        (r"a\|b", r"a\\\|b"),
        ("two\nlines", "two lines"),
    ],
)
def test_text_stays_text_in_markdown(text, written):
    header, _, row = Table([text], [[text]]).markdown().splitlines()
    assert header == f"| {written} |"
    assert row == f"| {written} |"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1"])
def test_text_is_never_a_formula_in_csv(text):
    frame = pd.DataFrame({"subject": [text]})
    write_csv(frame, Path("table.csv"))
    assert Path("table.csv").read_text() == f"subject\n'{text}\n"
    assert frame["subject"].tolist() == [text]


def test_numbers_and_plain_text_are_unchanged_in_csv():
    frame = pd.DataFrame(
        {
            "subject": ["a=b", "", None],
            "r": [-0.123456, np.nan, 1.0],
            "chosen": [True, False, True],
        }
    )
    write_csv(frame, Path("table.csv"))
    lines = Path("table.csv").read_text().splitlines()
    assert lines == ["subject,r,chosen", "a=b,-0.123456,True", ",,False", ",1.0,True"]
