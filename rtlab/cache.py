"""Values computed once. Processes may share a cache: each entry is locked while it is made, and written whole."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from filelock import FileLock

from rtlab.files import atomic, read_json, remove

Value = TypeVar("Value")
SECTIONS = ("scans", "representations", "ica", "simulated", "arrays", "checkpoints", "downloads")


def _cached(path: Path, load: Callable[[], Value], make: Callable[[Path], object]) -> Value:
    try:
        return load()
    except (OSError, ValueError, EOFError):  # missing, truncated or stale
        path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{path}.lock"):
        try:
            return load()
        except (OSError, ValueError, EOFError):
            for leftover in path.parent.glob(f".*.partial.{path.name}"):
                remove(leftover)
        with atomic(path) as scratch:
            make(scratch)
        return load()


def cached_json(
    path: Path, compute: Callable[[], Any], is_fresh: Callable[[Any], bool] = lambda _: True
) -> Any:
    def load() -> Any:
        if not is_fresh(value := read_json(path)):
            raise ValueError(f"{path}: its recording changed while it was read")
        return value

    return _cached(path, load, lambda scratch: scratch.write_text(json.dumps(compute())))


def cached_array(path: Path, compute: Callable[[], np.ndarray]) -> np.ndarray:
    """The array, memory-mapped."""

    def make(scratch: Path) -> None:
        array = np.ascontiguousarray(compute())
        with scratch.open("wb") as file:  # np.save would hide the errno of a full disk
            np.lib.format.write_array_header_1_0(
                file, np.lib.format.header_data_from_array_1_0(array)
            )
            file.write(array.data)

    return _cached(path, lambda: np.load(path, mmap_mode="r", allow_pickle=False), make)
