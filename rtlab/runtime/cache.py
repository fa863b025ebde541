"""Values computed once.

Processes may share a cache: each entry is locked while it is made, and written whole. After a
power cut a file may have its full length and hold zeros, so an array ends with its CRC-32.
"""

import json
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from filelock import FileLock

from rtlab.runtime.files import atomic, read_json, remove_partial

Value = TypeVar("Value")

# The folders that rtlab makes in `cache_dir`.
SECTIONS = (
    "scans",
    "representations",
    "averages",
    "artefacts",
    "ica",
    "simulated",
    "arrays",
    "checkpoints",
    "downloads",
)

# What loading raises for an entry that is missing, truncated or stale.
_UNUSABLE_ENTRY = (OSError, ValueError, EOFError)
_CRC_BYTES = 4
_REMEMBERED_CHECKS = 2**16


def cached_json(
    path: Path,
    compute: Callable[[], Any],
    is_fresh: Callable[[Any], bool] = lambda _: True,
) -> Any:
    """The JSON value in `path`, computed first if it is missing or `is_fresh` rejects it."""

    def load() -> Any:
        value = read_json(path)
        if not is_fresh(value):
            raise ValueError(f"{path}: its recording changed while it was read")
        return value

    def write(scratch: Path) -> None:
        scratch.write_text(json.dumps(compute()), encoding="utf-8")

    return _load_or_make(path, load, write)


def cached_array(path: Path, compute: Callable[[], np.ndarray]) -> np.ndarray:
    """The array in the .npy file `path`, memory-mapped and read-only. Computed first if missing."""

    def load() -> np.ndarray:
        status = path.stat()
        _check_array(path, status.st_ino, status.st_mtime_ns)
        return np.load(path, mmap_mode="r", allow_pickle=False)

    def write(scratch: Path) -> None:
        array = np.ascontiguousarray(compute())
        header = np.lib.format.header_data_from_array_1_0(array)
        # np.save would hide the errno of a full disk.
        with scratch.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
            file.write(array.data)
            file.write(_crc(array))

    return _load_or_make(path, load, write)


@lru_cache(maxsize=_REMEMBERED_CHECKS)
def _check_array(path: Path, *_version: int) -> None:
    """Raise unless the file ends with its array's CRC. Each version of a file is read once."""
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    with path.open("rb") as file:
        file.seek(array.offset + array.nbytes)
        if file.read() != _crc(array):
            raise ValueError(f"{path} is damaged")


def _crc(array: np.ndarray) -> bytes:
    return zlib.crc32(array.data).to_bytes(_CRC_BYTES)


def _load_or_make(path: Path, load: Callable[[], Value], write: Callable[[Path], None]) -> Value:
    with suppress(*_UNUSABLE_ENTRY):
        return load()

    path.parent.mkdir(parents=True, exist_ok=True)
    lock = Path(f"{path}.lock")
    was_begun = lock.exists()  # a killed process leaves it. Listing a large cache is slow
    with FileLock(lock):
        # Another process may have made it while this one waited for the lock.
        with suppress(*_UNUSABLE_ENTRY):
            return load()

        if was_begun:
            remove_partial(path)
        with atomic(path) as scratch:
            write(scratch)
        return load()
