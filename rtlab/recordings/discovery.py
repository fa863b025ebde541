"""From `data.path` to the recordings in it, each with its subject and its sidecars."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from rtlab.config.schema import Data
from rtlab.errors import UserError, listing
from rtlab.files import absolute
from rtlab.recordings.bids import entities, find_sidecars, is_simulated
from rtlab.recordings.recording import Source
from rtlab.recordings.streams import is_signal_table
from rtlab.recordings.subjects import assign_subjects, natural_key

TABLE_EXTENSIONS = (".csv", ".tsv", ".txt")
_SIGNAL_EXTENSIONS = (
    ".vhdr", ".ahdr", ".set", ".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".cnt", ".cdt", ".raw", ".mff", ".xdf",
    ".nedf", ".lay", ".nxe", ".mefd",
)  # fmt: skip
# A file of a set, and the files beside it that would be the one to open.
_MAIN_FILES = {".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".fdt": (".set",), ".dap": (".dat",), ".rs3": (".dat",)}
_CURRY_PARTS = (".dpa", ".dpo", ".cef", ".ceo", ".dap", ".rs3")
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli", "mlruns", "outputs", "__MACOSX")


def extension(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def _stem(path: Path) -> str:
    return path.name[: len(path.name) - len(extension(path))]


def _main_file(path: Path) -> Path:
    siblings = (path.with_suffix(suffix) for suffix in _MAIN_FILES.get(extension(path), ()))
    return next((sibling for sibling in siblings if os.path.lexists(sibling)), path)


def _is_recording(path: Path) -> bool:
    kind = extension(path)
    if kind in (".fif", ".fif.gz"):  # not MNE's other objects, nor the later parts of a split file
        other = re.search(
            r"[-_](ica|ave|cov|fwd|inv|trans|eve|proj|annot|src|bem)$|split-0*([2-9]|[1-9]\d)", _stem(path)
        )
        return not other and not (re.search(r"-\d+$", _stem(path)) and _first_part(path).exists())
    if kind in TABLE_EXTENSIONS:
        return not path.name.endswith(("_events.tsv", "_channels.tsv", "_electrodes.tsv")) and is_signal_table(path)
    partner = {".dat": ".dap", ".eeg": ".21E", ".data": ".head"}.get(kind)  # Curry, Nihon Kohden, Nicolet
    return kind in _SIGNAL_EXTENSIONS or bool(partner and path.with_suffix(partner).exists())


def _first_part(path: Path) -> Path:
    return path.with_name(re.sub(r"-\d+$", "", _stem(path)) + extension(path))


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
        elif _is_recording(match) or (len(matches) == 1 and os.path.lexists(match)):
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
        paths = {path for path in paths if entities(path).get("task", "").lower() == data.bids_task.lower()}
        if not paths:
            raise UserError(f"data.bids_task: no recording has the task {data.bids_task!r}. Tasks found: {found}.")
    elif len(tasks.keys() - {None}) > 1:
        raise UserError(f"{root} holds several BIDS tasks: {found}. Choose one with data.bids_task=NAME.")
    return root, sorted(paths, key=lambda path: natural_key(path.as_posix()))


def _words(text: str) -> set[str]:
    return {re.sub(r"0*(\d+)", r"\1", word) for word in re.findall(r"[^\W\d_]+[-_]?\d+|[^\W_]+", text.lower())}


def _pair_logs(pattern: str, names: list[str], recordings: list[Path]) -> list[Path]:
    """One log for all, or for each recording the log whose path shares most words and numbers with its own."""
    root, matches = _expand(pattern)
    logs = [log for match in matches for log in (match.rglob("*") if match.is_dir() else [match])]
    logs = sorted(
        log for log in logs if log.is_file() and log not in recordings and not log.name.startswith((".", "~"))
    )
    if not logs:
        raise UserError(f"data.log: no file matches {absolute(pattern)}.")
    if len(logs) == 1:
        return logs * len(names)

    def clues(text: str) -> set[str]:
        return _words(text) | {str(int(number)) for number in re.findall(r"\d+", text)}

    theirs = {log: clues(log.relative_to(root).with_suffix("").as_posix()) for log in logs}
    paired: list[Path] = []
    for name in names:
        shared = {log: len(clues(name) & words) for log, words in theirs.items()}
        best = [log for log in logs if shared[log] == max(shared.values())]
        digits = [{word for word in words if word.isdigit()} for words in (clues(name), theirs[best[0]])]
        if len(best) > 1 or best[0] in paired or not (digits[0] <= digits[1] or digits[1] <= digits[0]):
            raise UserError(
                f"data.log: cannot tell which log belongs to the recording {name}. The closest: "
                f"{listing((log.name for log in best), 4)}. Name each log after its recording, or narrow the glob."
            )
        paired += best
    return paired


def find_sources(data: Data) -> tuple[list[Source], str]:
    """The recordings in name order, and the rule that gave their subjects."""
    root, paths = _recordings(data)
    names = [path.relative_to(root).with_name(_stem(path)).as_posix() for path in paths]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise UserError(
            f"{root} holds {listing(twice, 3)} in two formats. Choose one with a glob, such as {root}/**/*.edf"
        )
    subjects, rule = assign_subjects(names, data.subject_pattern)
    logs = _pair_logs(data.log, names, paths) if data.log else []
    sources = []
    for index, (path, name, subject) in enumerate(zip(paths, names, subjects, strict=True)):
        sidecars = find_sidecars(path, _stem(path)) | ({"log": logs[index]} if logs else {})
        for suffix in (*_CURRY_PARTS, ".vmrk", ".evt", ".fdt"):
            beside = (path.with_name(name + suffix) for name in (path.name, _stem(path)))
            sidecars.update((suffix, file) for file in beside if file.exists())
        sources.append(Source(path, name, subject, sidecars, is_simulated(path)))
    return sources, rule
