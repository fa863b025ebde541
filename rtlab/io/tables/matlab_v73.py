"""MATLAB files of v7.3. They are HDF5 files in which every array has its axes reversed."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rtlab.io.tables.matlab_values import MemoryLimit, Unsupported, as_cells, as_structs, as_text

if TYPE_CHECKING:
    import h5py

_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint", "canonical empty")


def read_variables(path: Path, memory_limit: MemoryLimit) -> dict[str, Any]:
    """The variables by name."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        names = [name for name in file if not name.startswith("#")]  # such as MATLAB's own #refs#
        return {name: _read_value(_member(file, name), memory_limit) for name in names}


def _member(group: "h5py.Group", name: str) -> "h5py.HLObject":
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"{name} is a link, which MATLAB does not write")
    return group[name]


def _read_value(node: "h5py.HLObject", memory_limit: MemoryLimit) -> object:
    memory_limit.reserve_values(1)
    matlab_class = _class_of(node)
    if node.attrs.get("MATLAB_empty"):
        return "" if matlab_class == "char" else np.empty((0, 0))
    if matlab_class == "struct":
        return as_structs(_read_structs(node, memory_limit))
    if matlab_class == "cell":
        return as_cells(_read_references(node, memory_limit), node.shape[::-1])
    if matlab_class == "char":
        return as_text(_read_array(node, memory_limit).T, memory_limit)
    if matlab_class.startswith(_NUMERIC_CLASSES):
        return _read_numbers(node, memory_limit)
    return Unsupported(matlab_class or "object")


def _read_numbers(node: "h5py.HLObject", memory_limit: MemoryLimit) -> np.ndarray | Unsupported:
    if "MATLAB_sparse" in node.attrs:
        return Unsupported("sparse matrix")
    if node.dtype.kind not in "fiub":
        return Unsupported("complex matrix")
    return np.atleast_2d(_read_array(node, memory_limit)).T


def _class_of(node: "h5py.HLObject") -> str:
    matlab_class = node.attrs.get("MATLAB_class", "")
    return matlab_class.decode() if isinstance(matlab_class, bytes) else str(matlab_class)


def _read_array(dataset: "h5py.Dataset", memory_limit: MemoryLimit) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise ValueError("an array lies in another file, which MATLAB does not write")
    memory_limit.reserve_bytes(dataset.nbytes)
    return np.asarray(dataset[()])


def _read_references(dataset: "h5py.Dataset", memory_limit: MemoryLimit) -> list[Any]:
    memory_limit.reserve_values(dataset.size)
    file = dataset.file
    references = _read_array(dataset, memory_limit).ravel()
    return [_read_value(file[reference], memory_limit) for reference in references]


def _read_structs(group: "h5py.Group", memory_limit: MemoryLimit) -> list[dict[str, Any]]:
    """In a struct array, a field has no class, and holds a reference for each element."""
    fields = {name: _member(group, name) for name in _field_names(group)}
    if all(_class_of(field) for field in fields.values()):
        return [{name: _read_value(field, memory_limit) for name, field in fields.items()}]
    columns = [_read_references(field, memory_limit) for field in fields.values()]
    return [dict(zip(fields, values, strict=True)) for values in zip(*columns, strict=True)]


def _field_names(group: "h5py.Group") -> list[str]:
    """In the struct's own order, which an attribute gives. HDF5 lists them alphabetically."""
    stated = [np.asarray(name).tobytes().decode() for name in group.attrs.get("MATLAB_fields", ())]
    return [name for name in dict.fromkeys([*stated, *group]) if name in group]
