"""MATLAB files give what was saved in them, within a limit."""

import struct

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from rtlab.errors import UserError
from rtlab.io.tables.matlab import load_mat

MATRIX = np.arange(6.0).reshape(2, 3)


def _write_v73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def _add(group, name, matlab_class, array):
    dataset = group.create_dataset(name, data=np.asarray(array).T)
    dataset.attrs["MATLAB_class"] = np.bytes_(matlab_class)
    return dataset.ref


def _fill_v73(file):
    hidden = file.create_group("#refs#")
    text = _add(hidden, "a", "char", np.uint16([[ord(letter) for letter in "zoë"]]))
    matrix = _add(hidden, "b", "double", MATRIX)
    _add(file, "cells", "cell", np.array([[text, matrix]], h5py.ref_dtype))
    for name in ("one", "many"):
        file.create_group(name).attrs["MATLAB_class"] = np.bytes_("struct")
    _add(file["one"], "matrix", "double", MATRIX)
    file["many"].create_dataset("field", data=np.array([[text], [matrix]], h5py.ref_dtype))


@pytest.mark.parametrize("version", ["6", "7", "7.3"])
def test_every_version_gives_the_same_values(tmp_path, version):
    path = tmp_path / "data.mat"
    if version == "7.3":
        _write_v73(path, _fill_v73)
    else:
        cells = np.fromiter(["zoë", MATRIX], object)
        many = np.array([("zoë",), (MATRIX,)], [("field", object)])
        variables = {"cells": cells, "one": {"matrix": MATRIX}, "many": many}
        savemat(path, variables, do_compression=version == "7")

    loaded = load_mat(path)
    assert set(loaded) == {"cells", "one", "many"}
    assert loaded["cells"].shape == (1, 2)
    assert loaded["cells"][0, 0] == loaded["many"][0]["field"] == "zoë"
    for matrix in (loaded["cells"][0, 1], loaded["one"]["matrix"], loaded["many"][1]["field"]):
        np.testing.assert_array_equal(matrix, MATRIX)


def test_the_limit_holds_for_what_is_unpacked(tmp_path):
    path = tmp_path / "data.mat"
    savemat(path, {"zeros": np.zeros(300_000)}, do_compression=True)
    assert path.stat().st_size < 10_000
    with pytest.raises(UserError, match="over 1 MB when unpacked"):
        load_mat(path, limit_mb=1)


def test_a_size_that_a_file_only_claims_is_not_allocated(tmp_path):
    path = tmp_path / "data.mat"
    savemat(path, {"cells": np.array([["a"] * 7], object)})
    vast = struct.pack("<ii", 100_000, 100_000)
    path.write_bytes(path.read_bytes().replace(struct.pack("<ii", 1, 7), vast))
    with pytest.raises(UserError, match="when unpacked"):
        load_mat(path)


def test_a_link_to_another_file_is_not_followed(tmp_path):
    _write_v73(tmp_path / "other.mat", _fill_v73)
    link = h5py.ExternalLink(tmp_path / "other.mat", "one")
    _write_v73(tmp_path / "data.mat", lambda file: file.update(linked=link))
    with pytest.raises(UserError, match="linked is a link"):
        load_mat(tmp_path / "data.mat")


def test_a_file_that_is_cut_short_or_foreign_is_refused(tmp_path):
    path = tmp_path / "data.mat"
    savemat(path, {"matrix": MATRIX})
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(UserError, match="damaged or cut short"):
        load_mat(path)
    path.write_text("# Created by Octave")
    with pytest.raises(UserError, match="-v7"):
        load_mat(path)
