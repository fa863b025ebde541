"""`rtlab cache`: show what the cache holds, or clear it."""

import re
from pathlib import Path

from rtlab.cli.arguments import Call
from rtlab.config.schema import Settings
from rtlab.errors import UserError
from rtlab.runtime import console
from rtlab.runtime.cache import SECTIONS
from rtlab.runtime.files import absolute, remove

_DIGEST = re.compile(r"[0-9a-f]{20}")
_BYTES_PER_MB = 1e6


def cache(settings: Settings, call: Call) -> None:
    """Show the cache's size, or with `rtlab cache clear` empty it."""
    action = " ".join(call.names)
    if action in ("", "show"):
        _show(absolute(settings.cache_dir))
    elif action == "clear":
        _clear(absolute(settings.cache_dir))
    else:
        raise UserError(
            f"`rtlab cache {action}` is unknown. Use `rtlab cache` or `rtlab cache clear`."
        )


def _show(root: Path) -> None:
    rows = []
    total_mb = 0.0
    for section in SECTIONS:
        entries = _entries(root / section)
        count = sum(entry.suffix != ".lock" for entry in entries)
        size_mb = _size_mb(entries)
        rows.append([section, count, f"{size_mb:,.1f}"])
        total_mb += size_mb
    console.table(["section", "entries", "MB"], rows)
    console.say(f"{root} holds {total_mb:,.1f} MB. `rtlab cache clear` removes it all.")


def _clear(root: Path) -> None:
    total_mb = 0.0
    for section in SECTIONS:
        entries = _entries(root / section)
        total_mb += _size_mb(entries)
        for entry in entries:
            remove(entry)
    console.say(f"Cleared {total_mb:,.1f} MB from {root}. Runs and models are untouched.")


def _entries(section: Path) -> list[Path]:
    """Only what has one of rtlab's hashed names, in case `cache_dir` also holds other things."""
    return [path for path in section.glob("*") if _DIGEST.search(path.name)]


def _size_mb(entries: list[Path]) -> float:
    """An entry is a file or a folder."""
    size_bytes = 0
    for entry in entries:
        for path in (entry, *entry.rglob("*")):
            if path.is_file():
                size_bytes += path.stat().st_size
    return size_bytes / _BYTES_PER_MB
