"""The settings that are paths, and where they lead once a project's folder has moved."""

import glob
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtlab.config.schema import Settings
from rtlab.runtime.files import absolute

DATA_PATHS = ("path", "log", "markers", "participants")  # of the settings below `data`


def with_absolute_paths(settings: Settings) -> Settings:
    """The same settings, so written that what a run stores means the same from any folder."""
    given = {name: getattr(settings.data, name) for name in DATA_PATHS}
    paths: dict[str, Any] = {name: str(absolute(path)) for name, path in given.items() if path}
    cache_dir = str(absolute(settings.cache_dir))
    return replace(settings, data=replace(settings.data, **paths), cache_dir=cache_dir)


def moved_data_paths(data: Mapping[str, Any], old_folder: Path, folder: Path) -> dict[str, str]:
    """Those of a run's `data` settings that `after_move` finds elsewhere, with their new paths."""
    found = {
        name: after_move(data[name], old_folder, folder) for name in DATA_PATHS if data.get(name)
    }
    return {name: path for name, path in found.items() if path and path != data[name]}


def after_move(path: str, old_folder: Path, folder: Path) -> str | None:
    """Where a path is now that a run stored in `old_folder`, which is now `folder`.

    A path that still exists stays. Otherwise the project is taken to be the folder that held both
    the path and the run, and to be one of those above `folder` now. None if the path is in none.
    """
    if _exists(Path(), path):
        return path
    try:
        inside_project = os.path.relpath(path, os.path.commonpath([path, old_folder]))
    except ValueError:  # they were on different drives, or on another system
        return None
    for project in folder.parents:
        if inside_project != "." and _exists(project, inside_project):
            return str(project / inside_project)
    return None


def _exists(folder: Path, path: str) -> bool:
    """`path` may be a pattern."""
    matches = glob.iglob(path, root_dir=folder, recursive=True)  # noqa: PTH207 - may be absolute
    return (folder / path).exists() or any(matches)
