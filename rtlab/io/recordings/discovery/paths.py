"""The recordings that a file's name, a folder or a glob stands for."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from rtlab.config.data import Reading
from rtlab.errors import UserError, listing
from rtlab.io.recordings.discovery.broken import broken_recordings
from rtlab.io.recordings.discovery.sidecars import bids_entities
from rtlab.io.recordings.formats import formats_in_words, is_recording, main_extensions
from rtlab.io.recordings.formats.contract import extension, stem
from rtlab.io.recordings.reader import open_recording
from rtlab.io.recordings.recording import Source
from rtlab.io.recordings.subjects import natural_key
from rtlab.runtime.files import absolute, is_hidden

_MOST_FILES_LISTED = 4
_ARRAY_EXTENSIONS = (".mat", ".npz", ".npy")
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli", "mlruns", "outputs")


def find_recordings(
    pattern: str, bids_task: str | None, tables: Sequence[set[Path]] = ()
) -> tuple[Path, list[Path]]:
    """The root folder of `data.path`, and the file to open of each recording, in name order.

    `tables` are the files that `data.log` matches, and those that `data.markers` does.
    """
    root, matches = expand(pattern)
    files: set[Path] = set()
    for match in _main_files(matches):
        files.update(_walk(match, visited=set()))
    paths = {file for file in files if _is_readable_recording(file)}

    if len(matches) == 1 and not paths and files == {_main_file(matches[0])}:
        # The user means this very file, so its reader gets to say what is wrong with it.
        _refuse_lone_part(*files)
        paths = files
    for matched in tables:
        # A pattern that matches only some recordings and nothing else has singled out tables.
        if matched & files < paths:
            paths -= matched
    if not paths:
        advice = _advice(root, files)
        raise UserError(f"data.path: no recording found in {absolute(pattern)}. {advice}")

    paths |= broken_recordings(files - paths, paths, tables, root)
    paths = _of_chosen_tasks(paths - _conversions(paths), bids_task, root)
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
    shown = [name for name in names if not _has_system_part(name, below_root)]
    return root, [root / name for name in shown]


def _has_system_part(match: str, pattern: str) -> bool:
    """Whether a wildcard led to a hidden place, such as the recycle bin of a drive."""
    unnamed_parts = set(Path(match).parts) - set(Path(pattern).parts)
    return any(is_hidden(Path(part)) for part in unnamed_parts)


def _main_files(matches: list[Path]) -> list[Path]:
    """Each spelt as it was matched: on macOS, A.EEG leads to A.vhdr, which is A.VHDR again."""
    spelling = {str(match).lower(): match for match in matches}
    main_files = []
    for match in matches:
        main_file = _main_file(match)
        if main_file != match:
            main_file = spelling.get(str(main_file).lower(), main_file)
        main_files.append(main_file)
    return main_files


def _main_file(path: Path) -> Path:
    """The file to open in place of a part, such as the .vhdr for an .eeg; or the path itself."""
    for suffix in main_extensions(path):
        main_file = path.with_suffix(suffix)
        if os.path.lexists(main_file):
            return main_file
    return path


def _walk(path: Path, visited: set[Path]) -> Iterator[Path]:
    """A file, or the files below a folder. `visited` keeps links from leading in a circle."""
    if not path.is_dir() or _is_readable_recording(path):  # some recordings are folders
        if os.path.lexists(path):
            yield path
        return
    if path.resolve() in visited:
        return
    visited.add(path.resolve())
    try:
        entries = list(path.iterdir())
    except OSError as error:
        raise UserError(
            f"data.path: {path} cannot be read: {error.strerror}. "
            "Get access to it, or give a glob that leaves it out."
        ) from None
    for entry in entries:
        if not is_hidden(entry) and entry.name not in _NOT_RAW_DATA:
            yield from _walk(entry, visited)


def _is_readable_recording(path: Path) -> bool:
    """Not so if its content would have to tell and cannot be read: see `broken_recordings`."""
    try:
        return is_recording(path)
    except (OSError, UserError):
        return False


def _refuse_lone_part(path: Path) -> None:
    extensions = main_extensions(path)
    if extensions:
        raise UserError(
            f"data.path: {path} is only a part of a recording. "
            f"Put its {extensions[0]} file beside it."
        )


def _advice(root: Path, files: set[Path]) -> str:
    """What to tell a user in whose folder there is no recording."""
    has_bids_events = any(root.glob("sub-*/**/*_events.tsv"))
    if has_bids_events:
        return (
            "It has BIDS sidecars but no signal files: "
            "download them, with `datalad get` or from its archive."
        )
    advice = f"Looked for {formats_in_words()}."
    if not files:
        return advice
    advice += f" Found {listing(sorted(file.name for file in files), _MOST_FILES_LISTED)}."
    of_arrays = [file for file in files if extension(file) in _ARRAY_EXTENSIONS]
    if of_arrays:
        return f"{advice}\n{_why_unread(min(of_arrays))}"
    return f"{advice} Give one of them as data.path to learn why it is not read."


def _why_unread(path: Path) -> str:
    try:
        open_recording(Source(path, path.name, ""), Reading())
    except UserError as error:
        return str(error)
    return f"To read {path}, give it as data.path."


def _conversions(paths: set[Path]) -> set[Path]:
    """The .mat files named after a recording in another format, as P01_clean.mat after P01.bdf."""
    originals = {stem(path) for path in paths if extension(path) != ".mat"}
    conversions = set()
    for path in paths:
        name_starts = {path.name[: match.start()] for match in re.finditer(r"[\W_]", path.name)}
        if extension(path) == ".mat" and name_starts & originals:
            conversions.add(path)
    return conversions


def _of_chosen_tasks(paths: set[Path], bids_task: str | None, root: Path) -> set[Path]:
    """The recordings of the BIDS tasks `A|B` or `[A,B]`. Without a choice, there may be one."""
    task_counts = _count_tasks(paths)
    tasks_in_words = listing(f"{task} ({count})" for task, count in task_counts.items() if task)
    if not bids_task:
        if len(task_counts) > 1:
            raise UserError(
                f"{root} holds several BIDS tasks: {tasks_in_words}. "
                "Choose one with data.bids_task=NAME, or several with 'data.bids_task=A|B'."
            )
        return paths

    chosen: set[Path] = set()
    for task in map(str.strip, re.split(r"[|,]", bids_task.strip("[]"))):
        of_task = {path for path in paths if task and _task(path).lower() == task.lower()}
        if not of_task:
            raise UserError(
                f"data.bids_task: no recording has the task {task!r}. "
                f"Tasks found: {tasks_in_words}."
            )
        chosen |= of_task
    return chosen


def _count_tasks(paths: set[Path]) -> Counter[str]:
    """The recordings of each task, among those that are named as BIDS asks."""
    entities = [bids_entities(path) for path in paths]
    return Counter(named["task"] for named in entities if "sub" in named and "task" in named)


def _task(path: Path) -> str:
    return bids_entities(path).get("task", "")
