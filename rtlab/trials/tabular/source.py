"""The tables under `data.path`, and what they must have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.errors import UserError, listing
from rtlab.io.recordings.discovery.paths import expand
from rtlab.io.recordings.metadata import PARTICIPANTS_FILES
from rtlab.io.recordings.recording import Source
from rtlab.io.recordings.subjects import assign_subjects, natural_key
from rtlab.io.tables.reading import read_table
from rtlab.runtime.files import is_hidden
from rtlab.trials.exclusions import without_excluded
from rtlab.trials.scan import Scan
from rtlab.trials.survey import Survey
from rtlab.trials.tabular.cells import feature_columns
from rtlab.trials.tabular.layout import Layout
from rtlab.trials.tabular.scans import TableScan, scan_table, table_scans
from rtlab.trials.windows import Window, Windows

_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".json", ".mat")
_SHOWN_COLUMNS = 30
_SHOWN_FEATURES = 6


@dataclass(frozen=True)
class FeatureTables:
    """The `TrialSource` of `data.features`: tables with a row a trial."""

    data: Data
    has_signal: ClassVar[bool] = False

    def survey(self, cache_dir: Path) -> Survey:
        data = self.data
        root, paths = _find_tables(str(data.path), data.participants)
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
        kept, notes = without_excluded([scan.source for scan in scans], data.exclude)
        scans = [scan for scan in scans if scan.source in kept]
        scans.sort(key=lambda scan: natural_key(scan.source.name))
        return Survey(scans, rule, notes=notes)

    def window_s(self, scans: Sequence[Scan]) -> Window:
        return 0.0

    def place_windows(self, scan: Scan, window_s: Window) -> Windows:
        """A trial's window is its row."""
        first = np.arange(len(scan.stimuli))
        return Windows(first, first + 1, np.full(len(first), ""))

    def check_subjects(self, scans: Sequence[Scan]) -> None:
        """Several people who are taken for one would be on both sides of a split."""
        first = table_scans(scans)[0]
        if first.layout.subject or len({scan.source.path for scan in scans}) > 1:
            return
        raise UserError(
            f"{first.table.origin} has no column `subject`, which says whose trial each row is. "
            f"Add one, or rename it. Its columns: {listing(first.table.columns, _SHOWN_COLUMNS)}."
        )

    def inputs_in_words(self, scans: Sequence[Scan], window_s: Window) -> str:
        return f"features {listing(feature_columns(scans), _SHOWN_FEATURES)}"

    def missing_rt_advice(self, survey: Survey) -> str | None:
        first = table_scans(survey.scans)[0]
        if first.layout.rt:
            return None
        columns = listing(first.table.columns, _SHOWN_COLUMNS)
        return f"set data.rt_column=COLUMN.\nThe columns: {columns}."

    def unusable_advice(self, dropped: pd.Series, window_s: Window, notes: Sequence[str]) -> str:
        return "Check that data.features names filled columns."


def _find_tables(pattern: str, participants: str | None) -> tuple[Path, list[Path]]:
    """The root folder, and the file itself, the tables in a folder, or the files of a glob."""
    root, matches = expand(pattern)
    paths = []
    for match in matches:
        if match.is_dir():
            visible = [path for path in match.iterdir() if not is_hidden(path)]
            paths += [path for path in visible if path.suffix.lower() in _EXTENSIONS]
        else:
            paths.append(match)
    paths = [p for p in paths if p.name not in PARTICIPANTS_FILES and str(p) != participants]
    others = [path for path in paths if path.suffix.lower() not in _EXTENSIONS]
    if others or not paths:
        raise UserError(
            f"data.features names columns of a table ({listing(_EXTENSIONS)}), but data.path="
            f"{pattern} is none and holds none. For recordings, drop data.features."
        )
    return root, sorted(paths)


def _check_same_features(scans: Sequence[TableScan]) -> None:
    first, *others = scans
    for scan in others:
        differing = set(scan.layout.features) ^ set(first.layout.features)
        if differing:
            raise UserError(
                f"data.features: only one of {first.table.origin} and {scan.table.origin} has "
                f"{listing(sorted(differing), _SHOWN_COLUMNS)}. Name the columns that all share."
            )
