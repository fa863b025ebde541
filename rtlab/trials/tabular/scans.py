"""A table's rows as scans: each subject, or each of their sessions, stands for a recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.behaviour.logged_rts import logged_rts
from rtlab.behaviour.rules import apply_rule
from rtlab.config.schema import Data
from rtlab.errors import UserError, listing
from rtlab.files import digest, is_hidden
from rtlab.recordings.discovery.paths import expand
from rtlab.recordings.recording import Source
from rtlab.recordings.subjects import assign_subjects, natural_key
from rtlab.tables.matching import canonical
from rtlab.tables.reading import read_table
from rtlab.tables.table import Table
from rtlab.trials.facts import facts_of_table
from rtlab.trials.scan import Scan, TableRows
from rtlab.trials.stimuli import GIVEN_TIMES, Stimuli
from rtlab.trials.tabular.layout import Layout
from rtlab.trials.timing import MS_PER_S

_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".json", ".mat")
_SHOWN_COLUMNS = 30
_ID_LENGTH = 12
_RT_DECIMALS = 4  # so that 0.6807 s is not 680.6999999999999 ms
# With two rows a trial, half of the rows repeat another. By chance, few do.
_MOST_REPEATED_SHARE = 0.4
_LEAST_ROWS_TO_JUDGE = 20


@dataclass(frozen=True)
class _Values:
    """What is read from whole columns of one table: a value a row, NaN where it is unknown."""

    block: np.ndarray
    trial: np.ndarray
    onset_s: np.ndarray
    wait_s: np.ndarray
    rt_ms: np.ndarray
    passes_filter: np.ndarray
    rules_seen: tuple[str, ...]
    notes: tuple[str, ...]


def scan_tables(data: Data) -> tuple[list[Scan], str]:
    """The scans of the tables under `data.path`, and in words the rule that gave their subjects."""
    root, paths = _find_tables(str(data.path))
    names = [path.relative_to(root).with_suffix("").as_posix() for path in paths]
    subjects, rule = assign_subjects(names, None if len(paths) == 1 else data.subject_pattern)

    scans = []
    for path, name, subject in zip(paths, names, subjects, strict=True):
        first_feature = next((each for each in data.features or () if "*" not in each), None)
        table = read_table(path, first_feature)
        layout = Layout.of(table, data)
        if layout.subject:
            rule = f"the column {layout.subject}"
        source = Source(path, name if len(paths) > 1 else "", subject)
        scans += scan_table(table, source, data)
    _check_same_features(scans)
    return sorted(scans, key=lambda scan: natural_key(scan.source.name)), rule


def scan_table(table: Table, source: Source, data: Data) -> list[Scan]:
    """The scans of one table. `source` gives the subject if no column does.

    Its name, if it has one, goes before those of the recordings.
    """
    if not len(table):
        raise UserError(f"{table.origin} has no rows under its header.")
    layout = Layout.of(table, data)
    values = _read_values(table, layout, data)
    keys = _recording_keys(table, layout, source)

    scans = []
    for _, rows in keys.groupby(list(keys.columns), sort=False):
        person = rows["subject"].iloc[0]
        subject = person
        if data.subject_pattern and layout.subject:
            (subject,), _ = assign_subjects([person], data.subject_pattern)
        parts = [source.name, person if layout.subject else "", *rows.iloc[0].drop("subject")]
        name = "/".join(filter(None, parts)) or source.path.stem
        recording = replace(source, name=name, subject=subject)
        scans.append(_scan(table, layout, values, rows.index.to_numpy(), recording))
    _refuse_repeated_trials(scans, values, table.origin)
    return scans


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


def _recording_keys(table: Table, layout: Layout, source: Source) -> pd.DataFrame:
    """For each row, counted from 0, its `subject` and its value of each column of sessions."""
    keys = table.cells[list(layout.sessions)].assign(subject=source.subject)
    if layout.subject:
        # `S1` and `s1` are one person, who must not be on both sides of a split.
        subjects = table[layout.subject]
        spellings = subjects.map({value: canonical(value) for value in subjects.unique()})
        keys["subject"] = subjects.groupby(spellings.to_numpy()).transform("first")
        nameless = keys.index[keys["subject"] == ""]
        if len(nameless):
            raise UserError(
                f"{table.origin}, {keys.index.name or 'line'} {nameless[0]}: {layout.subject} is "
                "empty. Every row needs its subject."
            )
    return keys.reset_index(drop=True)


def _read_values(table: Table, layout: Layout, data: Data) -> _Values:
    unknown = np.full(len(table), np.nan)

    def numbers(column: str | None) -> np.ndarray:
        """A column that nobody asked for may hold anything, so text in it is no error."""
        try:
            return table.numbers(column) if column else unknown
        except UserError:
            return unknown

    rt_ms = unknown
    notes = [layout.in_words()]
    if layout.rt:
        logged = logged_rts(table, layout.rt, data.rt_unit)
        rt_ms = logged.rt_ms.round(_RT_DECIMALS)
        notes += logged.notes

    rulings = {rule: apply_rule(rule, table, "data.filter") for rule in data.filter or ()}
    passes_filter = np.ones(len(table), bool)
    for ruling in rulings.values():
        passes_filter &= ruling.passes
    is_wait_in_ms = str(layout.wait).endswith("_ms")
    return _Values(
        block=numbers(layout.block),
        trial=numbers(layout.trial),
        onset_s=numbers(layout.onset),
        wait_s=numbers(layout.wait) / (MS_PER_S if is_wait_in_ms else 1),
        rt_ms=rt_ms,
        passes_filter=passes_filter,
        rules_seen=tuple(f"filter={rule}" for rule in rulings if rulings[rule].value_occurs),
        notes=tuple(notes),
    )


def _scan(
    table: Table, layout: Layout, values: _Values, positions: np.ndarray, source: Source
) -> Scan:
    """The scan of the rows at `positions`. Without a clock, a trial's number is its time."""
    positions, numbers, notes = _in_order(values, positions, layout)
    onset_s = values.onset_s[positions]
    has_clock = bool(np.isfinite(onset_s).all() and np.all(np.diff(onset_s) > 0))
    own_rows = replace(table, cells=table.cells.iloc[positions])
    rt_ms = values.rt_ms[positions]

    stimuli = replace(
        Stimuli.at_times(onset_s if has_clock else numbers.astype(float)),
        wait_s=values.wait_s[positions],
        rt_ms=rt_ms,
        passes_filter=values.passes_filter[positions],
        facts=facts_of_table(own_rows.without(layout.features)),
        patterns_seen=(GIVEN_TIMES, *values.rules_seen),
        notes=(*values.notes, *notes),
    )
    features = own_rows.cells[sorted(layout.features)]
    content = pd.util.hash_pandas_object(features, index=False).tolist()
    return Scan(
        source=source,
        sfreq=np.nan,
        n_samples=0,
        channels=(),
        spans=(),
        recorded_at=None,
        markers={},
        stimuli=stimuli,
        notes=(),
        signal_id=digest(content, np.nan_to_num(rt_ms).tolist())[:_ID_LENGTH],
        rows=TableRows(table, layout, positions, numbers, has_clock),
    )


def _in_order(
    values: _Values, positions: np.ndarray, layout: Layout
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """One recording's positions in the order of time, the trials' numbers, and a note if needed."""
    places = pd.DataFrame({"block": values.block, "trial": values.trial}).iloc[positions]
    counted_up = np.arange(len(positions)) + 1
    trials = places["trial"].sort_values()
    if (trials % 1 == 0).all() and trials.is_unique:
        return trials.index.to_numpy(), trials.to_numpy(int), []
    if places.notna().to_numpy().all() and not places.duplicated().any():
        return places.sort_values(["block", "trial"]).index.to_numpy(), counted_up, []
    notes = []
    if layout.trial:
        notes.append(
            f"{layout.trial} does not number each subject's trials once, so their order is that "
            "of the rows. If a subject has several recordings, add a column `session`."
        )
    return positions, counted_up, notes


def _refuse_repeated_trials(scans: Sequence[Scan], values: _Values, origin: str) -> None:
    """A long table, with a row for each channel or band, would count each trial many times."""
    repeats = []
    for rows in [scan.rows for scan in scans if scan.rows]:
        trials = pd.DataFrame({"trial": values.trial, "rt_ms": values.rt_ms}).iloc[rows.positions]
        trials = trials.dropna(axis=1, how="all").dropna()
        if trials.shape[1] > 1:
            repeats += trials.duplicated().tolist()
        elif trials.shape[1] == 1:  # one number alone may well come again, but not at once
            repeats += (trials.iloc[:, 0].diff() == 0).tolist()
    if len(repeats) >= _LEAST_ROWS_TO_JUDGE and np.mean(repeats) > _MOST_REPEATED_SHARE:
        raise UserError(
            f"{origin} seems to hold several rows for each trial: {np.mean(repeats):.0%} repeat "
            "another's number and RT. Give a row a trial, with a column for each channel or band."
        )
