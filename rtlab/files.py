"""Atomic writes, and digests of files, values and code."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

_HASHED_WHOLE_BYTES = 2 << 20


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path for a file or a new folder, which takes the name `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.partial.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        remove(scratch)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def digest(*values: Any) -> str:
    """A short hash of JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:20]


def content_digest(path: Path) -> str:
    """Names a file's content wherever it is copied: all of a small file, 16 spread blocks of a large one."""
    if path.is_dir():
        return digest([content_digest(child) for child in sorted(path.iterdir())])
    size = path.stat().st_size
    state = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        if size <= _HASHED_WHOLE_BYTES:
            state.update(file.read())
        else:
            for block in range(16):
                file.seek((size - 4096) * block // 15)
                state.update(file.read(4096))
    return state.hexdigest()[:20]


def stamp(path: Path) -> str:
    """Changes with any edit of a file. A large file is vouched for by the times of its last change."""
    if path.is_dir():
        return digest([stamp(child) for child in sorted(path.iterdir())])
    if not path.exists():
        return "missing"
    status = path.stat()
    times = (status.st_mtime_ns, status.st_ctime_ns) if status.st_size > _HASHED_WHOLE_BYTES else ()
    return digest(content_digest(path), times)


@cache
def code_version(*packages: str) -> str:
    """A digest of rtlab's source below `packages` (all of it by default), so no result outlives its code."""
    root = Path(__file__).parent
    sources = sorted(
        path for package in packages or ["."] for path in (root / package).rglob("*.py")
    )
    return digest([content_digest(path) for path in sources])


def absolute(path: str | Path) -> Path:
    """Make a path absolute without following links, which in a git-annex dataset lose the file's name."""
    return Path(os.path.normpath(Path(path).expanduser().absolute()))
