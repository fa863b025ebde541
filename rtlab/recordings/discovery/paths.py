"""The recordings that a file's name, a folder or a glob stands for."""

import glob
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from rtlab.errors import UserError, listing
from rtlab.files import absolute
from rtlab.recordings.discovery.sidecars import bids_entities
from rtlab.recordings.formats import formats_in_words, is_recording, main_extensions
from rtlab.recordings.subjects import natural_key

_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli", "mlruns", "outputs", "__MACOSX")


def find_recordings(pattern: str, bids_task: str | None) -> tuple[Path, list[Path]]:
    """The root folder of `data.path`, and the file to open of each recording, in name order."""
    root, matches = expand(pattern)
    paths: set[Path] = set()
    for match in map(_main_file, matches):
        if is_recording(match):
            paths.add(match)
        elif match.is_dir():
            paths.update(_walk(match, visited=set()))
        elif len(matches) == 1 and os.path.lexists(match):
            # The user means this very file, so its reader gets to say what is wrong with it.
            _refuse_lone_part(match)
            paths.add(match)
    if not paths:
        raise UserError(f"data.path: no recording found in {absolute(pattern)}. {_advice(root)}")

    paths = _of_one_task(paths, bids_task, root)
    return root, sorted(paths, key=lambda path: natural_key(path.as_posix()))


def expand(pattern: str) -> tuple[Path, list[Path]]:
    """The root folder of a path or a glob, and what it matches. A plain path need not exist."""
    path = absolute(pattern)
    if os.path.lexists(path) or not glob.has_magic(pattern):
        is_folder_of_files = path.is_dir() and not is_recording(path)
        root = path if is_folder_of_files else path.parent
        return root, [path]

    root = next(folder for folder in path.parents if folder.exists())
    below_root = str(path.relative_to(root))
    # Unlike Path.glob, this passes over hidden files and follows links to folders.
    names = glob.glob(below_root, root_dir=root, recursive=True)  # noqa: PTH207
    return root, [root / name for name in names]


def _main_file(path: Path) -> Path:
    """The file to open in place of a part, such as the .vhdr for an .eeg; or the path itself."""
    for extension in main_extensions(path):
        main_file = path.with_suffix(extension)
        if os.path.lexists(main_file):
            return main_file
    return path


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    """The recordings below a folder. `visited` keeps links from leading in a circle."""
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    for path in folder.iterdir():
        if path.name.startswith(".") or path.name in _NOT_RAW_DATA:
            continue
        if is_recording(path):
            yield path
        elif path.is_dir():
            yield from _walk(path, visited)


def _refuse_lone_part(path: Path) -> None:
    extensions = main_extensions(path)
    if extensions:
        raise UserError(
            f"data.path: {path} is only a part of a recording. "
            f"Put its {extensions[0]} file beside it."
        )


def _advice(root: Path) -> str:
    """What to tell a user in whose folder there is no recording."""
    has_bids_events = any(root.glob("sub-*/**/*_events.tsv"))
    if has_bids_events:
        return (
            "It has BIDS sidecars but no signal files: "
            "download them, with `datalad get` or from its archive."
        )
    return f"Looked for {formats_in_words()}."


def _of_one_task(paths: set[Path], bids_task: str | None, root: Path) -> set[Path]:
    """The recordings of the chosen BIDS task. Without a choice, there may be only one task."""
    task_counts = _count_tasks(paths)
    tasks_in_words = listing(f"{task} ({count})" for task, count in task_counts.items() if task)
    if not bids_task:
        if len(task_counts) > 1:
            raise UserError(
                f"{root} holds several BIDS tasks: {tasks_in_words}. "
                "Choose one with data.bids_task=NAME."
            )
        return paths

    chosen = {path for path in paths if _task(path).lower() == bids_task.lower()}
    if not chosen:
        raise UserError(
            f"data.bids_task: no recording has the task {bids_task!r}. "
            f"Tasks found: {tasks_in_words}."
        )
    return chosen


def _count_tasks(paths: set[Path]) -> Counter[str]:
    """The recordings of each task, among those that are named as BIDS asks."""
    entities = [bids_entities(path) for path in paths]
    return Counter(named["task"] for named in entities if "sub" in named and "task" in named)


def _task(path: Path) -> str:
    return bids_entities(path).get("task", "")
