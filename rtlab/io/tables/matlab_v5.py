"""MATLAB files of v5 to v7, after MathWorks' "MAT-File Format".

SciPy's reader has no limit on what it unpacks, and a damaged file can crash the interpreter in it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.io.tables.matlab_values import MemoryLimit, Unsupported, as_cells, as_structs, as_text

HEADER_BYTES = 128
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # by the last two bytes of the header

# An element is a tag, which holds its type and its length, and then its data.
_TAG_BYTES = 8
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORED_DTYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    17: "u2", 18: "u4",
}  # fmt: skip

# A matrix has a class. Its numbers may be stored in a narrower type than that.
_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_CLASS_DTYPES = {
    6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8", 15: "u8",
}  # fmt: skip
_UNREAD_CLASSES = {3: "object", 5: "sparse matrix", 16: "function_handle"}
_CLASS_BITS = 0xFF
_COMPLEX_BIT = 0x800
_MOST_AXES = 64  # of a NumPy array


@dataclass(frozen=True)
class _Element:
    data_type: int
    data: memoryview
    byte_order: str

    def numbers(self) -> np.ndarray:
        return np.frombuffer(self.data, self.byte_order + _STORED_DTYPES[self.data_type])

    def text(self) -> str:
        return bytes(self.data).decode("utf-8", "replace")


def read_variables(path: Path, memory_limit: MemoryLimit) -> dict[str, Any]:
    """The variables by name."""
    memory_limit.reserve_bytes(path.stat().st_size)
    content = memoryview(path.read_bytes())
    byte_order = BYTE_ORDERS[bytes(content[HEADER_BYTES - 2 : HEADER_BYTES])]
    variables = {}
    for element in _elements(content[HEADER_BYTES:], byte_order):
        memory_limit.reserve_values(1)
        name, value = _read_matrix(_unpacked(element, memory_limit), memory_limit)
        if name:  # the variable without a name holds the insides of objects
            variables[name] = value
    return variables


def _elements(data: memoryview, byte_order: str) -> Iterator[_Element]:
    start = 0
    while start < len(data):
        data_type, n_bytes = struct.unpack_from(byte_order + "II", data, start)
        n_small_bytes, small_type = divmod(data_type, 1 << 16)
        if n_small_bytes:  # up to four bytes of data lie in the second half of the tag
            tag = data[start : start + _TAG_BYTES]
            yield _Element(small_type, tag[4 : 4 + n_small_bytes], byte_order)
            start += _TAG_BYTES
            continue

        start += _TAG_BYTES
        yield _Element(data_type, data[start : start + n_bytes], byte_order)
        n_padding_bytes = 0 if data_type == _COMPRESSED else -n_bytes % _TAG_BYTES
        start += n_bytes + n_padding_bytes


def _unpacked(element: _Element, memory_limit: MemoryLimit) -> _Element:
    if element.data_type != _COMPRESSED:
        return element
    inflater = zlib.decompressobj()
    data = inflater.decompress(element.data, memory_limit.n_bytes_left + 1)
    memory_limit.reserve_bytes(len(data))
    if not inflater.eof:
        raise ValueError("a variable ends early")
    return _next(_elements(memoryview(data), element.byte_order))


def _next(parts: Iterator[_Element]) -> _Element:
    part = next(parts, None)
    if part is None:
        raise ValueError("a variable ends early")
    return part


def _read_matrix(element: _Element, memory_limit: MemoryLimit) -> tuple[str, Any]:
    """The name, which is "" inside a cell or struct, and the value."""
    if element.data_type != _MATRIX:
        raise ValueError("something else stands where a variable should")
    if not element.data:
        return "", np.empty((0, 0))

    parts = _elements(element.data, element.byte_order)
    flags = int(_next(parts).numbers()[0])
    if flags & _CLASS_BITS == _OPAQUE:
        name, _type_system, class_name = (_next(parts).text() for _ in range(3))
        return name, Unsupported(class_name)

    shape = tuple(int(length) for length in _next(parts).numbers()[:_MOST_AXES])
    if min(shape) < 0:
        raise ValueError("an array has a negative size")
    name = _next(parts).text()
    return name, _read_value(flags, shape, parts, memory_limit)


def _read_value(
    flags: int, shape: tuple[int, ...], parts: Iterator[_Element], memory_limit: MemoryLimit
) -> object:
    matrix_class = flags & _CLASS_BITS
    n_values = math.prod(shape)
    if matrix_class == _CELL:
        return as_cells(_read_values(n_values, parts, memory_limit), shape)
    if matrix_class == _STRUCT:
        return as_structs(_read_structs(n_values, parts, memory_limit))
    if matrix_class == _CHAR:
        return as_text(_character_codes(_next(parts), shape), memory_limit)
    if matrix_class not in _CLASS_DTYPES:
        return Unsupported(_UNREAD_CLASSES.get(matrix_class, "object"))
    if flags & _COMPLEX_BIT:
        return Unsupported("complex matrix")

    stored = _next(parts).numbers().reshape(shape, order="F")
    dtype = np.dtype(_CLASS_DTYPES[matrix_class])
    memory_limit.reserve_bytes(max(n_values * dtype.itemsize - stored.nbytes, 0))
    return stored.astype(dtype)


def _read_values(n_values: int, parts: Iterator[_Element], memory_limit: MemoryLimit) -> list[Any]:
    memory_limit.reserve_values(n_values)
    return [_read_matrix(_next(parts), memory_limit)[1] for _ in range(n_values)]


def _read_structs(
    n_structs: int, parts: Iterator[_Element], memory_limit: MemoryLimit
) -> list[dict[str, Any]]:
    bytes_per_name = max(int(_next(parts).numbers()[0]), 1)
    padded_names = _next(parts).data
    starts = range(0, len(padded_names), bytes_per_name)
    memory_limit.reserve_values(len(starts) + n_structs)
    fields = [
        bytes(padded_names[start : start + bytes_per_name]).split(b"\0")[0].decode(errors="replace")
        for start in starts
    ]
    return [
        dict(zip(fields, _read_values(len(fields), parts, memory_limit), strict=True))
        for _ in range(n_structs)
    ]


def _character_codes(element: _Element, shape: tuple[int, ...]) -> np.ndarray:
    if not element.data:
        return np.empty((0, 0))
    if element.data_type == _UTF8:
        codes = np.frombuffer(element.text().encode("utf-16-le"), "<u2")
    else:
        codes = element.numbers()
    return codes.reshape((shape[0], -1), order="F")
