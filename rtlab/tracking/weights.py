"""A model's weights are on disk once: in a local store they are hard links to the run folder's.

Only the weights are shared. rtlab never rewrites them in place, and their checksum is checked when
they are loaded. Deleting either name leaves the other whole.
"""

import filecmp
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rtlab.predictor.storage import REMOVED_NOTE, weights_files
from rtlab.runtime.files import atomic, remove, write_text


def share_weights(folder: Path, copy: Path | None) -> None:
    """Make the weights below `copy` links to the same ones below `folder`.

    The copies stay on a file system without hard links, or on another one.
    """
    if copy is None:
        return
    for original in weights_files(folder):
        duplicate = copy / original.relative_to(folder)
        with suppress(OSError):
            if not original.samefile(duplicate) and filecmp.cmp(original, duplicate, shallow=False):
                with atomic(duplicate) as scratch:
                    os.link(original, scratch)


def remove_weights(folder: Path, reason: str) -> None:
    """Delete the weights of all models below `folder`. Loading one then gives the `reason`."""
    for path in weights_files(folder):
        write_text(path.with_name(REMOVED_NOTE), reason)
        remove(path)


def disk_bytes(folder: Path) -> tuple[int, int]:
    """What a run takes in its folder and in a local store: for its weights, and for the rest."""
    weights_bytes = sum(path.stat().st_size for path in weights_files(folder))
    return weights_bytes, 2 * (sum(_sizes(folder)) - weights_bytes)


def _sizes(folder: Path) -> Iterator[int]:
    return (path.stat().st_size for path in folder.rglob("*") if path.is_file())
