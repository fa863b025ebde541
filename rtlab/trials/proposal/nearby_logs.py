"""The files beside the recordings that may be their behaviour logs."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.formats import is_recording
from rtlab.io.recordings.recording import Source
from rtlab.trials.proposal.candidate import shared_ends

_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".log", ".json", ".mat", ".iqdat", ".xpd")
_LOG_FOLDER = re.compile(r"beh|logs?$", re.I)
_BIDS_SIDECAR = re.compile(
    r"(?:^|_)(channels|electrodes|coordsystem|eeg|scans|sessions|participants|description)\."
)
_LARGEST_BYTES = 20_000_000  # no time is spent on a larger file that nobody asked for
_MOST_PATTERNS = 6


def log_settings(sources: Sequence[Source], data: Data) -> dict[str, list[Source]]:
    """Values of `data.log` that give each recording a log, each with the sources so paired."""
    if data.log:
        return {data.log: list(sources)}
    paths = {source.path for source in sources}
    paired = {}
    for pattern in _patterns(sources)[:_MOST_PATTERNS]:
        try:
            with_logs, _ = find_sources(replace(data, log=pattern))
        except UserError:
            continue
        paired[pattern] = [source for source in with_logs if source.path in paths]
    return paired


def _patterns(sources: Sequence[Source]) -> list[str]:
    """One recording's own files; or, for a cohort, a glob for files that are named alike."""
    files = _files_near(sources)
    if len(sources) == 1:
        return [str(file) for file in files if not _is_anothers(file, sources[0])]
    alike: dict[str, list[Path]] = defaultdict(list)
    for file in files:
        alike[re.sub(r"\d+", "*", file.name)].append(file)
    for file in files:
        alike[f"*{file.suffix}"].append(file)
    groups = sorted(dict.fromkeys(map(tuple, alike.values())), key=len, reverse=True)
    fitting = [group for group in groups if len(group) == 1 or len(group) >= len(sources)]
    return list(dict.fromkeys(map(_glob_of, fitting)))


def _files_near(sources: Sequence[Source]) -> list[Path]:
    """In the recordings' folders, and in folders such as `beh` or `logs` in or beside those."""
    folders = {source.path.parent for source in sources}
    for folder in folders | {folder.parent for folder in folders}:
        folders |= {path for path in _entries(folder) if _LOG_FOLDER.match(path.name)}
    taken = {path for source in sources for path in (source.path, *source.sidecars.values())}
    files = sorted(path for folder in folders for path in _entries(folder) if path not in taken)
    return [file for file in files if _may_be_a_log(file)]


def _entries(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []


def _may_be_a_log(path: Path) -> bool:
    if path.suffix.lower() not in _EXTENSIONS or path.name.startswith((".", "~")):
        return False
    if _BIDS_SIDECAR.search(path.name) or not path.is_file() or not os.access(path, os.R_OK):
        return False
    return path.stat().st_size <= _LARGEST_BYTES and not is_recording(path)


def _is_anothers(file: Path, source: Source) -> bool:
    """Whether both names have numbers, and the log lacks the recording's first: its subject's."""
    in_log = [int(number) for number in re.findall(r"\d+", file.stem)]
    in_recording = [int(number) for number in re.findall(r"\d+", source.path.stem)]
    return bool(in_log and in_recording) and in_recording[0] not in in_log


def _glob_of(files: Sequence[Path]) -> str:
    """What the paths share, with a `*` for each part in which they differ."""
    if len(files) == 1:
        return str(files[0])
    if len({len(file.parts) for file in files}) > 1:
        root = os.path.commonpath(files)
        return str(Path(root, "**", _glob_of_names([file.name for file in files])))
    levels = zip(*(file.parts for file in files), strict=True)
    return str(Path(*map(_glob_of_names, levels)))


def _glob_of_names(names: Sequence[str]) -> str:
    if len(set(names)) == 1:
        return names[0]
    start, end = shared_ends(names)
    return f"{glob.escape(start.rstrip('0123456789'))}*{glob.escape(end.lstrip('0123456789'))}"
