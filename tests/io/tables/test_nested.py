"""Logs in JSON and MATLAB files, however their trials are laid out."""

import json

import numpy as np
import pytest
from scipy.io import savemat

from rtlab.errors import UserError
from rtlab.io.tables.matlab_values import Unsupported
from rtlab.io.tables.nested import table_in
from rtlab.io.tables.reading import read_table

RTS = [412, np.nan, 388.5, 501]
RECORDS = [
    {"rt": 412, "correct": True, "response": {"key": "f"}, "mouse": [{"x": 1}, {"x": 2}]},
    {"rt": None, "correct": False},
    {"rt": 388.5, "correct": True, "stimulus": "<p>\n</p>"},
    {"rt": 501, "correct": True},
]


def _rts(path, name):
    table = read_table(path, name)
    return table.numbers(table.find(name, "data.rt_column"))


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=2),
        json.dumps({"subject": 7, "rt": 501, "trials": RECORDS, "frames": list(range(99))}),
        json.dumps([{"data": RECORDS}]),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps(RECORDS[:2]) + json.dumps(RECORDS[2:]),
        json.dumps({"data": [{"phase": "test", "trialdata": record} for record in RECORDS]}),
        json.dumps({"blocks": [{"trials": RECORDS[:2]}, {"trials": RECORDS[2:]}]}),
        json.dumps({"rt": RTS, "side": list("lrlr")}),
        json.dumps({"rt": dict(enumerate(RTS))}),
    ],
    ids=range(9),
)
def test_json_layouts_give_the_same_rts(tmp_path, text):
    path = tmp_path / "results.txt"
    path.write_text(text)
    np.testing.assert_array_equal(_rts(path, "RT"), RTS)


def test_nested_values_become_columns_or_text(tmp_path):
    path = tmp_path / "results.json"
    path.write_text(json.dumps([*RECORDS, {"rt": [300, 450]}]))
    table = read_table(path)
    assert table["correct"].tolist() == ["true", "false", "true", "true", ""]
    assert table[table.find("response.key", "setting")].tolist() == ["f", "", "", "", ""]
    assert table["rt"].iloc[-1] == "[300, 450]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"rt": 1},\n{"rt": ', "line 2.*not JSON"),
        ("", "empty"),
        ('{"rt": 400}', r"no table.*rt \("),
        ('[{"rt": 400}, {"rt": "slow"}]', "row 2: rt is 'slow'"),
        ('{"practice": {"rt": [1, 2]}, "main": {"rt": [1, 2, 3]}}', "practice.rt, main.rt"),
        ("[" * 100_000, "too deeply"),
        (json.dumps([{"rt": 1, f"key{row}": 1} for row in range(4000)]), "too large"),
    ],
    ids=range(7),
)
def test_unclear_json_is_refused(tmp_path, text, message):
    path = tmp_path / "results.json"
    path.write_text(text)
    with pytest.raises(UserError, match=message):
        _rts(path, "rt")


def _struct_array():
    rts = [np.empty((0, 0)) if np.isnan(rt) else rt for rt in RTS]
    return np.array([(rt, "left") for rt in rts], [("rt", object), ("side", object)])


MATRIX = np.column_stack([np.arange(4), RTS])


@pytest.mark.parametrize(
    ("variables", "name"),
    [
        ({"rt": RTS, "gamma": np.ones((256, 3))}, "rt"),
        ({"rt": 501.0, "data": {"subject": "P01", "rt": np.float32(RTS)}}, "rt"),
        ({"practice": {"rt": [1, 2]}, "main": {"rt": RTS}}, "main.rt"),
        ({"trials": _struct_array()}, "rt"),
        ({"trials": _struct_array()}, "trials.rt"),
        ({"log": np.array([["side", "rt"], *(["left", rt] for rt in RTS)], object)}, "rt"),
        ({"log": np.array([["left", rt] for rt in RTS], object)}, "2"),
        ({"log": MATRIX}, "2"),
        ({"log": MATRIX, "design": np.ones((4, 2))}, "log.2"),
    ],
)
def test_matlab_layouts_give_the_same_rts(tmp_path, variables, name):
    savemat(tmp_path / "log.mat", variables)
    np.testing.assert_array_equal(_rts(tmp_path / "log.mat", name), RTS)


def test_a_matlab_table_is_refused_with_the_way_out():
    with pytest.raises(UserError, match=r"results \(MATLAB table\).*writetable"):
        table_in({"results": Unsupported("table")}, "log.mat", "rt")


def test_a_matrix_may_have_a_column_a_trial(tmp_path):
    rts = np.linspace(300, 600, 25)
    savemat(tmp_path / "log.mat", {"responses": [np.arange(25), np.ones(25), rts]})
    np.testing.assert_allclose(_rts(tmp_path / "log.mat", "3"), rts)
