"""The fields of MATLAB structures, which may hold anything, as lists, numbers and text."""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from rtlab.errors import UserError, require
from rtlab.io.recordings.formats.contract import first_bytes
from rtlab.io.tables.matlab_v5 import BYTE_ORDERS, HEADER_BYTES

_TAG_BYTES = 8  # before each variable: its type and its length
_COMPRESSED = 15
_HEAD_BYTES = 4096  # within which a variable gives its name, and a struct those of its fields


def is_numeric(value: object) -> TypeGuard[np.ndarray]:
    """Whether it is an array of numbers, and no cell array."""
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiub"


def as_list(value: object) -> list[Any]:
    """The cells of a cell array, the structs of a struct array, or else the one value."""
    if isinstance(value, list):
        return value
    if isinstance(value, np.ndarray) and value.dtype == object:
        return list(value.ravel(order="F"))
    return [] if value is None else [value]


def as_number(value: object) -> float:
    """A single number, or NaN for anything else."""
    if isinstance(value, int | float | np.integer | np.floating | np.bool_):
        return float(value)
    return float(value.item()) if is_numeric(value) and value.size == 1 else np.nan


def as_text(value: object) -> str:
    """Text or a single number as a table's cell, or "" for anything else."""
    if isinstance(value, str):
        return value.strip()
    number = as_number(value)
    return "" if np.isnan(number) else f"{number:.15g}"


def is_v73(path: Path) -> bool:
    """Whether a MATLAB file is of the version that is written in HDF5."""
    return b"MATLAB 7.3" in first_bytes(path, HEADER_BYTES)


def variable_heads(path: Path) -> list[bytes]:
    """For each variable, bytes that hold its name and its fields' names, without reading its data.

    A field's name ends in a zero byte.
    """
    try:
        return list(_v73_heads(path) if is_v73(path) else _v5_heads(path))
    except (KeyError, RuntimeError, ValueError, struct.error, zlib.error):
        raise UserError(f"{path} is no MATLAB file, or is damaged.") from None


def _v5_heads(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        byte_order = BYTE_ORDERS[file.read(HEADER_BYTES)[-2:]]
        for tag in iter(lambda: file.read(_TAG_BYTES), b""):
            data_type, n_bytes = struct.unpack(byte_order + "II", tag)
            head = file.read(min(n_bytes, _HEAD_BYTES))
            file.seek(n_bytes - len(head), os.SEEK_CUR)
            if data_type == _COMPRESSED:
                head = zlib.decompressobj().decompress(head, _HEAD_BYTES)
            yield head


def _v73_heads(path: Path) -> Iterator[bytes]:
    h5py = require("h5py", "formats", f"Reading {path.name}, a MATLAB v7.3 file,")
    with h5py.File(path, "r", locking=False) as file:
        for name in file:
            is_variable = isinstance(file.get(name, getlink=True), h5py.HardLink) and name[0] != "#"
            fields = file[name] if is_variable and isinstance(file[name], h5py.Group) else []
            yield "".join(f"{word}\0" for word in (name, *fields)).encode()
