"""All that is known of each recording before it is opened."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from rtlab.config.data import Files
from rtlab.errors import UserError, listing
from rtlab.io.recordings.bids import is_simulated
from rtlab.io.recordings.discovery.logs import find_tables, matching_files
from rtlab.io.recordings.discovery.paths import find_recordings
from rtlab.io.recordings.discovery.sidecars import find_json_sidecars, find_sidecars
from rtlab.io.recordings.formats.contract import stem
from rtlab.io.recordings.recording import Source
from rtlab.io.recordings.subjects import assign_subjects, refuse_unclear_subjects

_MOST_NAMES_LISTED = 3


def find_sources(files: Files) -> tuple[list[Source], str]:
    """The recordings in name order, and a description of the rule that gave their subjects."""
    tables = [set(matching_files(pattern)) for pattern in (files.log, files.markers)]
    root, paths = find_recordings(str(files.path), files.bids_task, tables)
    names = _distinct_names(root, paths)
    if not files.subject_pattern:
        refuse_unclear_subjects(names)
    subjects, subject_rule = assign_subjects(names, files.subject_pattern)
    sources = [
        Source(
            path,
            name,
            subject,
            find_sidecars(path),
            simulated=is_simulated(path),
            json_sidecars=find_json_sidecars(path),
        )
        for path, name, subject in zip(paths, names, subjects, strict=True)
    ]
    if files.log:
        logs = _tables_of(sources, "data.log", files.log, files.subject_pattern)
        sources = [
            replace(source, log=log, shares_log=is_shared)
            for source, (log, is_shared) in zip(sources, logs, strict=True)
        ]
    if files.markers:
        markers = _tables_of(sources, "data.markers", files.markers, files.subject_pattern)
        sources = [
            replace(source, markers=table, shares_markers=is_shared)
            for source, (table, is_shared) in zip(sources, markers, strict=True)
        ]
    return sources, subject_rule


def _distinct_names(root: Path, paths: list[Path]) -> list[str]:
    names = [path.relative_to(root).with_name(stem(path)).as_posix() for path in paths]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        extensions = Counter(path.name.removeprefix(stem(path)) for path in paths)
        example_extension = extensions.most_common(1)[0][0]
        raise UserError(
            f"{root} holds {listing(repeated, _MOST_NAMES_LISTED)} in two formats. "
            f"Choose one with a glob, such as {root}/**/*{example_extension}"
        )
    return names


def _tables_of(
    sources: list[Source], setting: str, pattern: str, subject_pattern: str | None
) -> list[tuple[Path, bool]]:
    """Each recording's table, and whether it is shared.

    A shared table's rows are told apart by their subject, who must then have one recording.
    """
    tables = find_tables(setting, pattern, sources, subject_pattern)
    recordings_per_table = Counter(tables)
    names_by_use: dict[tuple[Path, str], list[str]] = {}
    for table, source in zip(tables, sources, strict=True):
        names_by_use.setdefault((table, source.subject), []).append(source.name)
    for (table, subject), names in names_by_use.items():
        if len(names) > 1:
            raise UserError(
                f"{setting}: one log cannot serve several recordings of a subject, but "
                f"{table.name} is the only one for {listing(names, _MOST_NAMES_LISTED)} of subject "
                f"{subject}. Give each recording its own, or correct data.subject_pattern."
            )
    return [(table, recordings_per_table[table] > 1) for table in tables]
