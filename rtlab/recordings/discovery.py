"""From `data.path` to the recordings in it, each with its subject and its sidecars."""

import glob
import os
import re
import struct
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from rtlab.config.schema import Data
from rtlab.errors import UserError, listing
from rtlab.files import absolute
from rtlab.recordings.bids import entities, find_sidecars, is_simulated
from rtlab.recordings.csv_signal import is_signal_table
from rtlab.recordings.log_names import match_logs
from rtlab.recordings.recording import Source
from rtlab.recordings.subjects import assign_subjects, natural_key

TABLE_EXTENSIONS = (".csv", ".tsv", ".txt")
_SIGNAL_EXTENSIONS = (
    ".vhdr", ".ahdr", ".set", ".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".cnt", ".cdt", ".raw", ".mff", ".xdf",
    ".nedf", ".lay", ".nxe", ".mefd",
)  # fmt: skip
# A file of a set, and the files beside it that would be the one to open.
_MAIN_FILES = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".dap": (".dat",),
    ".rs3": (".dat",),
}
_CURRY_PARTS = (".dpa", ".dpo", ".cef", ".ceo", ".dap", ".rs3")
_FIF_SIGNAL_BLOCKS = (102, 112, 119, 373)  # raw, continuous, shielded raw, epochs
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli", "mlruns", "outputs", "__MACOSX")


def extension(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def _stem(path: Path) -> str:
    return path.name[: len(path.name) - len(extension(path))]


def _main_file(path: Path) -> Path:
    siblings = (path.with_suffix(suffix) for suffix in _MAIN_FILES.get(extension(path), ()))
    return next((sibling for sibling in siblings if os.path.lexists(sibling)), path)


def _holds(path: Path, start: int, *wanted: bytes) -> bool:
    """Whether any of `wanted` is in the 2 MB from `start`, which counts from the end where it is negative."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size + start) if start < 0 else start)
        content = file.read(2 << 20)
    return any(own in content for own in wanted)


def _is_fif_recording(path: Path) -> bool:
    """Not one of MNE's other objects, nor a later part of a split file, which the part before it names."""
    stem = _stem(path)
    if re.search(r"[-_](ica|ave|cov|fwd|inv|trans|eve|proj|annot|src|bem)$", stem):
        return _holds(
            path, 0, *(struct.pack(">5i", 104, 3, 4, 0, block) for block in _FIF_SIGNAL_BLOCKS)
        )
    if part := re.fullmatch(r"(.*)-(\d+)", stem):
        earlier = part[1] if int(part[2]) == 1 else f"{part[1]}-{int(part[2]) - 1}"
        return not _holds(path.with_name(earlier + extension(path)), -4096, path.name.encode())
    return not re.search(r"split-0*([2-9]|[1-9]\d)", stem)


def _is_recording(path: Path) -> bool:
    kind = extension(path)
    if kind in (".fif", ".fif.gz"):
        return _is_fif_recording(path)
    if kind in TABLE_EXTENSIONS:
        return not path.name.endswith(
            ("_events.tsv", "_channels.tsv", "_electrodes.tsv")
        ) and is_signal_table(path)
    partner = {".dat": ".dap", ".eeg": ".21E", ".data": ".head"}.get(
        kind
    )  # Curry, Nihon Kohden, Nicolet
    return kind in _SIGNAL_EXTENSIONS or bool(partner and path.with_suffix(partner).exists())


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    for path in folder.iterdir():
        if path.name.startswith(".") or path.name in _NOT_RAW_DATA:
            continue
        if _is_recording(path):
            yield path
        elif path.is_dir():
            yield from _walk(path, seen)


def _expand(pattern: str) -> tuple[Path, list[Path]]:
    """A path or glob as its root folder and what it matches."""
    path = absolute(pattern)
    if os.path.lexists(path) or not glob.has_magic(pattern):
        return (path if path.is_dir() and not _is_recording(path) else path.parent), [path]
    root = next(folder for folder in path.parents if folder.exists())
    found = glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return root, [root / name for name in found]


def _recordings(data: Data) -> tuple[Path, list[Path]]:
    root, matches = _expand(str(data.path))
    paths: set[Path] = set()
    for match in map(_main_file, matches):
        if match.is_dir() and not _is_recording(match):
            paths.update(_walk(match, set()))
        elif _is_recording(match):
            paths.add(match)
        elif len(matches) == 1 and os.path.lexists(match):
            if main := _MAIN_FILES.get(extension(match)):
                raise UserError(
                    f"data.path: {match} is only a part of a recording. Put its {main[0]} file beside it."
                )
            paths.add(match)
    if not paths:
        is_bids = next(root.glob("sub-*/**/*_events.tsv"), None) is not None
        raise UserError(
            f"data.path: no recording found in {absolute(str(data.path))}. "
            + ("It has BIDS sidecars but no signal files: download them, with `datalad get` or from its archive."
               if is_bids else f"Looked for {listing(_SIGNAL_EXTENSIONS, 20)} and CSV signals.")
        )  # fmt: skip
    tasks = Counter(entities(path).get("task") for path in paths if "sub" in entities(path))
    found = listing(f"{task} ({count})" for task, count in tasks.items() if task)
    if data.bids_task:
        paths = {
            path
            for path in paths
            if entities(path).get("task", "").lower() == data.bids_task.lower()
        }
        if not paths:
            raise UserError(
                f"data.bids_task: no recording has the task {data.bids_task!r}. Tasks found: {found}."
            )
    elif len(tasks.keys() - {None}) > 1:
        raise UserError(
            f"{root} holds several BIDS tasks: {found}. Choose one with data.bids_task=NAME."
        )
    return root, sorted(paths, key=lambda path: natural_key(path.as_posix()))


def _pair_logs(
    data: Data, names: list[str], subjects: list[str], recordings: list[Path]
) -> list[Path]:
    """One log for all, or each recording's own."""
    root, matches = _expand(str(data.log))
    files = [
        file for match in matches for file in (match.rglob("*") if match.is_dir() else [match])
    ]
    files = sorted(
        f
        for f in files
        if f.is_file() and f not in recordings and not f.name.startswith((".", "~"))
    )
    logs = [file for file in files if extension(file) in (*TABLE_EXTENSIONS, ".xlsx")] or files
    if not logs:
        raise UserError(f"data.log: no file matches {absolute(str(data.log))}.")
    if len(logs) == 1:
        return logs * len(names)
    theirs = [log.relative_to(root).with_suffix("").as_posix() for log in logs]
    return [logs[index] for index in match_logs(names, subjects, theirs, data.subject_pattern)]


def find_sources(data: Data) -> tuple[list[Source], str]:
    """The recordings in name order, and the rule that gave their subjects."""
    root, paths = _recordings(data)
    names = [path.relative_to(root).with_name(_stem(path)).as_posix() for path in paths]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise UserError(
            f"{root} holds {listing(twice, 3)} in two formats. Choose one with a glob, such as {root}/**/*.edf"
        )
    subjects, rule = assign_subjects(names, data.subject_pattern)
    logs = _pair_logs(data, names, subjects, paths) if data.log else []
    sources = []
    for index, (path, name, subject) in enumerate(zip(paths, names, subjects, strict=True)):
        sidecars = find_sidecars(path, _stem(path)) | ({"log": logs[index]} if logs else {})
        for suffix in (*_CURRY_PARTS, ".vmrk", ".evt", ".fdt"):
            beside = (path.with_name(name + suffix) for name in (path.name, _stem(path)))
            sidecars.update((suffix, file) for file in beside if file.exists())
        sources.append(Source(path, name, subject, sidecars, is_simulated(path)))
    return sources, rule
