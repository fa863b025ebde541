"""The tables under `data.path`, and what they must have in common."""

from collections.abc import Sequence
from pathlib import Path

from rtlab.config.data import Data
from rtlab.errors import UserError, listing
from rtlab.io.recordings.discovery.paths import expand
from rtlab.io.recordings.recording import Source
from rtlab.io.recordings.subjects import assign_subjects, natural_key
from rtlab.io.tables.reading import read_table
from rtlab.runtime.files import is_hidden
from rtlab.trials.scan import Scan
from rtlab.trials.tabular.layout import Layout
from rtlab.trials.tabular.scans import scan_table

_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".json", ".mat")
_SHOWN_COLUMNS = 30


def scan_tables(data: Data) -> tuple[list[Scan], str]:
    """The scans of the tables under `data.path`, and in words the rule that gave their subjects."""
    root, paths = _find_tables(str(data.path))
    names = [path.relative_to(root).with_suffix("").as_posix() for path in paths]
    subjects, rule = assign_subjects(names, None if len(paths) == 1 else data.subject_pattern)

    first_feature = next((name for name in data.features or () if "*" not in name), None)
    scans = []
    for path, name, subject in zip(paths, names, subjects, strict=True):
        table = read_table(path, first_feature)
        layout = Layout.of(table, data)
        if layout.subject:
            rule = f"the column {layout.subject}"
        source = Source(path, name if len(paths) > 1 else "", subject)
        scans += scan_table(table, source, data)
    _check_same_features(scans)
    return sorted(scans, key=lambda scan: natural_key(scan.source.name)), rule


def check_has_subjects(scans: Sequence[Scan]) -> None:
    """Refuse a lone table without subjects: several people taken for one would flatter a score."""
    rows = scans[0].rows
    assert rows
    if rows.layout.subject or len({scan.source.path for scan in scans}) > 1:
        return
    raise UserError(
        f"{rows.table.origin} has no column `subject`, which says whose trial each row is. Add "
        f"one, or rename it. Its columns: {listing(rows.table.columns, _SHOWN_COLUMNS)}."
    )


def _find_tables(pattern: str) -> tuple[Path, list[Path]]:
    """The root folder, and the file itself, the tables in a folder, or the files of a glob."""
    root, matches = expand(pattern)
    paths = []
    for match in matches:
        if match.is_dir():
            visible = [path for path in match.iterdir() if not is_hidden(path)]
            paths += [path for path in visible if path.suffix.lower() in _EXTENSIONS]
        else:
            paths.append(match)
    others = [path for path in paths if path.suffix.lower() not in _EXTENSIONS]
    if others or not paths:
        raise UserError(
            f"data.features names columns of a table ({listing(_EXTENSIONS)}), but data.path="
            f"{pattern} is none and holds none. For recordings, drop data.features."
        )
    return root, sorted(paths)


def _check_same_features(scans: Sequence[Scan]) -> None:
    first, *others = [scan.rows for scan in scans if scan.rows]
    for rows in others:
        differing = set(rows.layout.features) ^ set(first.layout.features)
        if differing:
            raise UserError(
                f"data.features: only one of {first.table.origin} and {rows.table.origin} has "
                f"{listing(sorted(differing), _SHOWN_COLUMNS)}. Name the columns that all share."
            )
