"""Tables however they were saved, and those that are unclear."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.errors import UserError
from rtlab.io.tables.reading import read_table


@given(
    counts=st.lists(st.integers(1, 99_999), min_size=3, max_size=12),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    marks=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (";", ".")]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Résultats de l'étude", ""], ["# exported"], [""]]),
    has_empty_rows=st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(
    tmp_path_factory, counts, encoding, marks, newline, title, has_empty_rows
):
    delimiter, decimal_mark = marks
    rts_s = np.array(counts) / 1e4
    header = delimiter.join(["Trial", "Name", " Response Time "])
    rows = []
    for trial, rt_s in enumerate(rts_s):
        rt_text = f"{rt_s:.4f}".replace(".", decimal_mark)
        rows.append(delimiter.join([str(trial), "zoë", rt_text]))
    empty_rows = [delimiter * 2, ""] if has_empty_rows else []
    lines = [*title, header, *rows[:2], *empty_rows, *rows[2:]]
    path = tmp_path_factory.mktemp("table") / "log.csv"
    path.write_bytes(newline.join(lines).encode(encoding))

    table = read_table(path)
    assert table.columns == ["trial", "name", "response_time"]
    assert set(table["name"]) == {"zoë"}
    np.testing.assert_allclose(table.numbers("response_time"), rts_s)


def test_xlsx_with_a_title(tmp_path):
    path = tmp_path / "log.xlsx"
    rows = [["My study", None], [None, None], ["trial", "RT"], [1, 0.25], [2, None], [3, 0.5]]
    pd.DataFrame(rows).to_excel(path, header=False, index=False)
    np.testing.assert_array_equal(read_table(path).numbers("rt"), [0.25, np.nan, 0.5])


def test_xlsx_is_read_from_the_sheet_with_the_column(tmp_path):
    path = tmp_path / "log.xlsx"
    with pd.ExcelWriter(path) as workbook:
        pd.DataFrame({"notes": ["tired"]}).to_excel(workbook, sheet_name="notes", index=False)
        log = pd.DataFrame({"RT": [400, 500], "speed": ["#DIV/0!", 2]})
        log.to_excel(workbook, sheet_name="trials", index=False)

    table = read_table(path, "rt")
    assert table.numbers("rt").tolist() == [400, 500]
    with pytest.raises(UserError, match=r"line 2.*not a number"):
        table.numbers("speed")
    with pytest.raises(UserError, match="2 sheets with data"):
        read_table(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n;rt\n1;412\n2;1,250\n", "line 3.*decimals or thousands"),
        ("n,rt\n1,412\n2,slow\n", "line 3.*'slow', which is not a number"),
        ("n,rt\n1,0.4\n2,0.5\n3,0.2\n4,0,5\n", "line 5: more values than the header"),
        ("n,rt,RT\n1,2,3\n", "more than one column named 'rt'.*rt@1, rt@2"),
        ("1,400\n2,500\n", "no names.*from 1 to 2"),
        ('n,word,rt\n1,"a,400\n2,b,500\n3,"c,600\n', "line 2: a quote"),
        ('n,html,rt\n1,"<p>\n</p>",400\n2,b,slow\n', "line 4.*'slow'"),
        ("word,rt\nleft,slow\nleft,400\nleft,500\n", "line 2.*'slow'"),
        pytest.param("rt" + ",a" * 9000 + "\n" * 9000, "too large", id="vast and empty"),
        ("", "empty|not a regular table"),
    ],
)
def test_what_is_unclear_is_refused_by_line(tmp_path, text, message):
    path = tmp_path / "log.csv"
    path.write_text(text)
    with pytest.raises(UserError, match=message):
        _numbers(path, "rt")


def _numbers(path, name):
    table = read_table(path)
    return table.numbers(table.find(name, "data.rt_column"))


def _saved(folder, text):
    path = folder / "log.txt"
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("1,1,484,1\n2,2,383,1\n", "3", [484, 383]),
        ("1;0,484;1\n2;0,383;1\n", "2", [0.484, 0.383]),
        ("1 0,484 1\n2 0,383 1\n3 0,5 0\n", "2", [0.484, 0.383, 0.5]),
        ("  1.0e+00   4.84e-01\n  2.0e+00   NaN\n  3.0e+00   5.0e-01\n", "2", [0.484, np.nan, 0.5]),
        ("P01\tleft\t484\nP01\tright\t383\n", "3", [484, 383]),
        ("1,left,,,\n2,left,f,383,1\n3,right,j,400,1\n", "4", [np.nan, 383, 400]),
        ("1,left\n2,left,f,383,1\n3,right,j,400,1\n", "4", [np.nan, 383, 400]),
        ("My study\n\n1,1,484\n2,2,383\n", "3", [484, 383]),
        ("484\n383\n", "1", [484, 383]),
        ("rt\n0,45\n0,5\n0,25\n", "rt", [0.45, 0.5, 0.25]),
        ("n rt\n1 0,45\n2 0,5\n3 0,25\n", "rt", [0.45, 0.5, 0.25]),
        ("rt,8,10,12\n400,1,2,3\n500,4,5,6\n", "10", [2, 5]),
        ("0,1,2\n1,1,484\n2,2,383\n", "2", [484, 383]),
        ("rt,key,rt\n400,f,900\n500,j,800\n", "RT@2", [900, 800]),
        ("rt,key,rt\n400,f,400\n500,j,500\n", "rt", [400, 500]),
        ("key,rt\n-,-\nk,400\ns,500\n", "rt", [np.nan, 400, 500]),
        ("n,rt\n-,-\n1,9\n2,8\n3,7\n4,6\n5,5\n6,4\n", "rt", [9, 8, 7, 6, 5, 4]),
        ("n,rt\n1,400\n2,500\nMean,450\nSD,71\n", "rt", [400, 500]),
        ("word,rt\nkind,400\nmean,500\n", "rt", [400, 500]),
        ("key,rt\ns,\nk,400\ns,500\n", "rt", [np.nan, 400, 500]),
    ],
)
def test_names_units_and_summaries_are_told_from_trials(tmp_path, text, column, expected):
    np.testing.assert_array_equal(_numbers(_saved(tmp_path, text), column), expected)


@pytest.mark.parametrize(
    "head", ["n,size,rt\n,deg,ms", "n,size1,rt\n#,(deg),[ms]", ",size,rt\n,deg,ms"]
)
def test_a_row_of_units_is_no_trial(tmp_path, head):
    table = read_table(_saved(tmp_path, f"{head}\n1,2.5,400\n2,2.5,500\n"))
    assert table.units["rt"] == "ms"
    assert table.numbers("rt").tolist() == [400, 500]


@pytest.mark.parametrize("n_html_lines", [2, 5000])
def test_a_quoted_cell_may_hold_lines_and_delimiters(tmp_path, n_html_lines):
    html = '<p style="margin: 0; top: 1;">a,\tb;c;d;e</p>\n' * n_html_lines
    path = tmp_path / "log.csv"
    log = pd.DataFrame({"stimulus": [html, "+", html], "rt": ["5312", "null", "352"]})
    log.to_csv(path, index=False, quoting=csv.QUOTE_ALL)

    table = read_table(path)
    np.testing.assert_array_equal(table.numbers("rt"), [5312, np.nan, 352])
    assert table.cells.index.tolist() == [2, 3 + n_html_lines, 4 + n_html_lines]
