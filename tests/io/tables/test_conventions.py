"""What a file's own conventions say: labels beside a matrix, JSON in text, summaries, `none`."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from rtlab.errors import UserError
from rtlab.io.tables import reading
from rtlab.io.tables.matlab import load_mat
from rtlab.io.tables.reading import read_table
from tests.io.recordings.formats.test_edf_records import opened

MATRIX = np.array([[1, 410], [2, 388], [3, 502]])
RECORDS = [{"trial": trial, "rt": rt} for trial, rt in MATRIX.tolist()]


def rts(path, column="rt"):
    table = read_table(Path(path), column)
    return table.numbers(table.find(column, "data.rt_column")).tolist()


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.T])
@pytest.mark.parametrize("dtype", [str, object])
def test_a_matrix_takes_the_labels_beside_it(matrix, dtype):
    scipy.io.savemat("a.mat", {"s": {"data": matrix, "labels": np.array(["trial", "rt"], dtype)}})
    assert rts("a.mat") == [410, 388, 502]


def test_a_labelled_matrix_keeps_its_columns_numbers():
    scipy.io.savemat("a.mat", {"data": MATRIX, "header": ["trial", "rt"]})
    assert rts("a.mat", "2") == [410, 388, 502]


@pytest.mark.parametrize(
    "document",
    [
        {"id": 7, "data": json.dumps(RECORDS)},
        json.dumps(RECORDS),
        [json.dumps(record) for record in RECORDS],
        [{"session": {"payload": json.dumps({"trials": RECORDS})}}],
        {"columns": ["trial", "rt"], "data": MATRIX.tolist()},
    ],
)
def test_json_within_text(document):
    Path("a.json").write_text(json.dumps(document))
    assert rts("a.json") == [410, 388, 502]


def test_the_fields_of_a_v73_struct_keep_their_order():
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        struct = file.create_group("s")
        struct.attrs["MATLAB_class"] = "struct"
        names = np.array([np.frombuffer(name, "S1") for name in (b"code", b"accuracy")], object)
        struct.attrs.create("MATLAB_fields", names, dtype=h5py.vlen_dtype("S1"))
        for name in ("code", "accuracy"):
            struct.create_dataset(name, data=[[1.0]]).attrs["MATLAB_class"] = "double"
    with Path("a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3".ljust(124) + b"\x00\x02IM")
    assert list(load_mat(Path("a.mat"))["s"]) == ["code", "accuracy"]


@pytest.mark.parametrize(
    "last", ["Mean,1.5,400", "Total,6,1600", "Grand mean,1,4\nSD,1,2\nMin,2,5"]
)
def test_a_last_row_of_means_is_no_person(last):
    Path("a.csv").write_text(f"subject,trial,rt\nann,1,1\nann,2,2\nMax,1,3\nMax,2,4\n{last}\n")
    assert rts("a.csv") == [1, 2, 3, 4]


def test_a_word_such_as_mean_may_be_a_stimulus():
    Path("a.csv").write_text("word,rt\nkind,1\nfair,2\nmean,3\n")
    assert rts("a.csv") == [1, 2, 3]


def test_none_names_a_condition_of_events_but_is_no_number():
    Path("a.tsv").write_text("trial_type\trt\nnone\tNone\ncue\t0.4\nn/a\tn/a\n")
    cells = read_table(Path("a.tsv"), holds_events=True).cells
    assert cells.to_numpy().tolist() == [["none", ""], ["cue", "0.4"], ["", ""]]


def test_a_refusal_for_size_states_the_limit_and_fits_the_kind_of_file(monkeypatch):
    monkeypatch.setattr(reading, "MAX_TABLE_MB", 1)
    Path("a.csv").write_text("Fz,Cz\n" + "1,2\n" * 300_000)
    with pytest.raises(UserError, match=r"limit for a table is 1 MB\. Save only the columns"):
        read_table(Path("a.csv"))
    with pytest.raises(UserError, match=r"is 1 MB\. Convert the signal to EDF"):
        opened("a.csv")


def test_an_accent_is_one_letter_however_it_is_stored_and_a_code_fence_is_no_row():
    Path("a.csv").write_text("```csv\nsubject,rt\nRen\u00e9,1\nRene\u0301,2\n```\n", "utf8")
    assert read_table(Path("a.csv"))["subject"].tolist() == ["Ren\u00e9"] * 2
