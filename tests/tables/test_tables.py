import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtlab.errors import UserError
from rtlab.recordings.tables import numbers, read_table


@given(
    st.lists(st.integers(1, 99_999), min_size=3, max_size=12),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (";", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], ["Résultats de l'étude", ""], ["# exported"], [""]]),
    st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(
    tmp_path_factory, values, encoding, marks, end, title, gaps
):
    delimiter, decimal = marks
    rows = [
        delimiter.join([str(k), "zoë", f"{value / 1e4:.4f}".replace(".", decimal)])
        for k, value in enumerate(values)
    ]
    lines = [
        *title,
        delimiter.join(["Trial", "Name", " Response Time "]),
        *rows[:2],
        *[delimiter * 2, ""] * gaps,
        *rows[2:],
    ]
    path = tmp_path_factory.mktemp("table") / "log.csv"
    path.write_bytes(end.join(lines).encode(encoding))
    table = read_table(path)
    assert list(table) == ["trial", "name", "response_time"] and set(table["name"]) == {"zoë"}
    np.testing.assert_allclose(numbers(table["response_time"], "log"), np.array(values) / 1e4)


def test_xlsx_with_a_title(tmp_path):
    pd.DataFrame(
        [["My study", None], [None, None], ["trial", "RT"], [1, 0.25], [2, None], [3, 0.5]]
    ).to_excel("log.xlsx", header=False, index=False)
    np.testing.assert_array_equal(
        numbers(read_table(tmp_path / "log.xlsx")["rt"], "log"), [0.25, np.nan, 0.5]
    )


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
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(UserError, match=message):
        numbers(read_table(tmp_path / "log.csv")["rt"], "log.csv")
