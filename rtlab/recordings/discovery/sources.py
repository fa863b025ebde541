"""All that is known of each recording before it is opened."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from rtlab.config.schema import Files
from rtlab.errors import UserError, listing
from rtlab.recordings.bids import is_simulated
from rtlab.recordings.discovery.logs import find_logs
from rtlab.recordings.discovery.paths import find_recordings
from rtlab.recordings.discovery.sidecars import find_sidecars
from rtlab.recordings.formats.contract import stem
from rtlab.recordings.recording import Source
from rtlab.recordings.subjects import assign_subjects

_MOST_NAMES_LISTED = 3


def find_sources(files: Files) -> tuple[list[Source], str]:
    """The recordings in name order, and in words the rule that gave their subjects."""
    root, paths = find_recordings(str(files.path), files.bids_task)
    names = _distinct_names(root, paths)
    subjects, subject_rule = assign_subjects(names, files.subject_pattern)
    sources = [
        Source(path, name, subject, find_sidecars(path), simulated=is_simulated(path))
        for path, name, subject in zip(paths, names, subjects, strict=True)
    ]
    if files.log:
        logs = find_logs(files.log, sources, files.subject_pattern)
        sources = _with_logs(sources, logs)
    return sources, subject_rule


def _distinct_names(root: Path, paths: list[Path]) -> list[str]:
    names = [path.relative_to(root).with_name(stem(path)).as_posix() for path in paths]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise UserError(
            f"{root} holds {listing(repeated, _MOST_NAMES_LISTED)} in two formats. "
            f"Choose one with a glob, such as {root}/**/*.edf"
        )
    return names


def _with_logs(sources: list[Source], logs: list[Path]) -> list[Source]:
    """A shared log's rows are told apart by their subject, who must then have one recording."""
    recordings_per_log = Counter(logs)
    a_log_is_shared = len(recordings_per_log) < len(sources)
    a_subject_repeats = len({source.subject for source in sources}) < len(sources)
    if a_log_is_shared and a_subject_repeats:
        raise UserError(
            "data.log: one log cannot serve several recordings of a subject. "
            "Give each recording its own."
        )
    return [
        replace(source, log=log, shares_log=recordings_per_log[log] > 1)
        for source, log in zip(sources, logs, strict=True)
    ]
