"""Atomic writes, and digests of files, values and code."""

import hashlib
import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

_DIGEST_CHARACTERS = 20  # 80 bits: short enough for a file name

# Hashing all of a recording would take as long as reading it, so a large file is sampled.
_HASHED_WHOLE_BYTES = 2 * 1024 * 1024
_SAMPLED_BLOCKS = 16
_BLOCK_BYTES = 4096

# On Windows, a virus scanner or a syncing program holds a new file open for a moment.
_RENAME_WAITS_S = (0.01, 0.05, 0.2, 0.5, 1.0)

# What Windows and Linux put into folders and onto drives. That of macOS begins with a dot.
_SYSTEM_NAMES = (
    "thumbs.db",
    "desktop.ini",
    "$recycle.bin",
    "system volume information",
    "lost+found",
    "__macosx",
)


def absolute(path: str | Path) -> Path:
    """Expand `~` and `..` without following links.

    In a git-annex dataset, following a link would lose the file's name.
    """
    expanded = Path(path).expanduser().absolute()
    return Path(os.path.normpath(expanded))


def is_hidden(path: Path) -> bool:
    """Whether a file or a folder is the system's or a program's, and so no part of the data."""
    return path.name.startswith((".", "~$")) or path.name.lower() in _SYSTEM_NAMES


def rename(source: Path, target: Path) -> None:
    """Move a file over a file, or a folder over an empty folder, on Windows as elsewhere."""
    if source.is_dir():
        with suppress(OSError):  # it is missing, or the move will say what is wrong
            target.rmdir()
    for wait_s in _RENAME_WAITS_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait_s)
    source.replace(target)


def remove(path: Path) -> None:
    """Delete a file, a link or a whole folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path for a file or a new folder, which becomes `path` once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unique = uuid.uuid4().hex[:8]
    scratch = path.with_name(f".{unique}.partial.{path.name}")
    try:
        yield scratch
        rename(scratch, path)
    except OSError as error:
        if not error.filename:  # as when the disk is full
            error.filename = str(path)
        raise
    finally:
        remove(scratch)


def remove_partial(path: Path) -> None:
    """Delete what `atomic(path)` left behind in a process that was killed."""
    for leftover in path.parent.glob(f".*.partial.{path.name}"):
        remove(leftover)


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, making its folder if need be."""
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    write_bytes(path, text.encode())


def write_json(path: Path, value: Any) -> None:
    """Write strict JSON, whole or not at all. NaN is refused, as other programs cannot read it."""
    text = json.dumps(value, indent=1, allow_nan=False)
    write_text(path, text + "\n")


def read_json(path: Path) -> Any:
    """The value in a JSON file, whatever the locale's encoding."""
    return json.loads(path.read_bytes())


def digest(*values: Any) -> str:
    """A short hash of JSON values. The order of a dict's keys does not count."""
    text = json.dumps(values, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_CHARACTERS]


def content_digest(path: Path) -> str:
    """A hash of a file or a folder that stays the same wherever it is copied.

    It covers the size and all of a small file, or evenly spread blocks of a large one.
    """
    if path.is_dir():
        return digest([content_digest(child) for child in _children(path)])

    size_bytes = path.stat().st_size
    hasher = hashlib.sha256(str(size_bytes).encode())
    with path.open("rb") as file:
        if size_bytes <= _HASHED_WHOLE_BYTES:
            hasher.update(file.read())
        else:
            last_start = size_bytes - _BLOCK_BYTES
            for block in range(_SAMPLED_BLOCKS):
                file.seek(last_start * block // (_SAMPLED_BLOCKS - 1))
                hasher.update(file.read(_BLOCK_BYTES))
    return hasher.hexdigest()[:_DIGEST_CHARACTERS]


def stamp(path: Path) -> str:
    """A hash that changes with any edit of a file or a folder.

    A large file is only sampled, so the times of its last change vouch for the rest.
    """
    if path.is_dir():
        return digest([stamp(child) for child in _children(path)])
    if not path.exists():
        return "missing"

    status = path.stat()
    change_times_ns = []
    if status.st_size > _HASHED_WHOLE_BYTES:
        change_times_ns = [status.st_mtime_ns, status.st_ctime_ns]
    return digest(content_digest(path), change_times_ns)


def _children(folder: Path) -> list[Path]:
    """The same on every system: Windows would sort paths without regard to case."""
    children = [child for child in folder.iterdir() if not is_hidden(child)]
    return sorted(children, key=lambda child: child.name)


@cache
def code_version(*packages: str) -> str:
    """A hash of rtlab's source below `packages`, or of all of it: no result outlives its code."""
    root = Path(__file__).parents[1]
    folders = [root / package for package in packages]
    if not folders:
        folders = [root]

    sources: list[Path] = []
    for folder in folders:
        sources.extend(folder.rglob("[!.]*.py"))
    return digest([content_digest(source) for source in sorted(sources)])
