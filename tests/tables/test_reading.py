"""Tables however they were saved, and those that are unclear."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.errors import UserError
from rtlab.tables.reading import read_table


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


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n;rt\n1;412\n2;1,250\n", "line 3.*decimals or thousands"),
        ("n,rt\n1,412\n2,slow\n", "line 3.*'slow', which is not a number"),
        ("n,rt\n1,0.4\n2,0.5\n3,0.2\n4,0,5\n", "line 5: more values than the header"),
        ("n,rt,RT\n1,2,3\n", "more than one column named rt"),
        ("", "empty|not a regular table"),
    ],
)
def test_what_is_unclear_is_refused_by_line(tmp_path, text, message):
    path = tmp_path / "log.csv"
    path.write_text(text)
    with pytest.raises(UserError, match=message):
        read_table(path).numbers("rt")
