"""A table's rows as scans: each subject, or each of their sessions, stands for a recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.logs.rules import ruled_column
from rtlab.io.recordings.metadata import with_metadata
from rtlab.io.recordings.recording import Source
from rtlab.io.recordings.subjects import assign_subjects
from rtlab.io.tables.matching import canonical
from rtlab.io.tables.table import Table
from rtlab.runtime.files import digest
from rtlab.trials.facts import facts_of_table
from rtlab.trials.filtering import apply_filter, with_recording_metadata
from rtlab.trials.scan import Scan
from rtlab.trials.stimuli import GIVEN_TIMES, Stimuli
from rtlab.trials.tabular.layout import Layout
from rtlab.trials.tabular.values import RowValues, read_values

_ID_LENGTH = 12
# With two rows a trial, half of the rows repeat another. By chance, few do.
_MOST_REPEATED_SHARE = 0.4
_LEAST_ROWS_TO_JUDGE = 20


@dataclass(frozen=True, kw_only=True)
class TableScan(Scan):
    """The rows of a table that stand for one recording."""

    table: Table  # the whole file
    layout: Layout
    positions: np.ndarray  # of its trials in the table, from 0, in the order of time

    def refuse_rule_on_inputs(self, rule: str, setting: str) -> None:
        cells = self.table.cells.assign(**dict.fromkeys(self.source.metadata, ""))
        if ruled_column(rule, replace(self.table, cells=cells), setting) in self.layout.features:
            raise UserError(
                f"{setting}={rule} is about a column of data.features, which would give the "
                "answer away. Take that column out of data.features."
            )


def table_scans(scans: Sequence[Scan]) -> list[TableScan]:
    """The scans of a table, as their own type."""
    return [scan for scan in scans if isinstance(scan, TableScan)]


def scan_table(table: Table, source: Source, data: Data) -> list[TableScan]:
    """The scans of one table. `source` gives the subject if no column does.

    Its name, if it has one, goes before those of the recordings.
    """
    if not len(table):
        raise UserError(f"{table.origin} has no rows under its header.")
    layout = Layout.of(table, data)
    values = read_values(table, layout, data)
    keys = _recording_keys(table, layout, source)

    groups = [rows for _, rows in keys.groupby(list(keys.columns), sort=False)]
    people = [replace(source, subject=rows["subject"].iloc[0]) for rows in groups]
    if data.path:
        people, notes = with_metadata(people, data.participants)
        values = replace(values, notes=(*values.notes, *notes))

    scans = []
    for rows, described in zip(groups, people, strict=True):
        person = rows["subject"].iloc[0]
        subject = person
        if data.subject_pattern and layout.subject:
            (subject,), _ = assign_subjects([person], data.subject_pattern)
        parts = [source.name, person if layout.subject else "", *rows.iloc[0].drop("subject")]
        name = "/".join(filter(None, parts)) or source.path.stem
        metadata = {**described.metadata, "subject": subject, "recording": name}
        metadata = {column: value for column, value in metadata.items() if column not in table}
        recording = replace(source, name=name, subject=subject, metadata=metadata)
        scans.append(_scan(table, layout, values, rows.index.to_numpy(), recording, data))
    _refuse_repeated_trials(scans, values, table.origin)
    return scans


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


def _scan(
    table: Table,
    layout: Layout,
    values: RowValues,
    positions: np.ndarray,
    source: Source,
    data: Data,
) -> TableScan:
    """The scan of the rows at `positions`. Without a clock, a trial's number is its time."""
    positions, numbers, notes = _in_order(values, positions, layout)
    onset_s = values.onset_s[positions]
    has_clock = bool(np.isfinite(onset_s).all() and np.all(np.diff(onset_s) > 0))
    own_rows = replace(table, cells=table.cells.iloc[positions])
    rt_ms = values.rt_ms[positions]
    filtered = apply_filter(own_rows, source.metadata, data.filter or ())
    facts = facts_of_table(own_rows.without(layout.features))

    stimuli = replace(
        Stimuli.at_times(onset_s if has_clock else numbers.astype(float)),
        number=numbers,
        wait_s=values.wait_s[positions],
        rt_ms=rt_ms,
        passes_filter=filtered.passes,
        facts=with_recording_metadata(facts, source.metadata),
        patterns_seen=(GIVEN_TIMES, *filtered.rules_seen),
        undecided_rules=filtered.undecided_rules,
        notes=(*values.notes, *notes),
    )
    features = own_rows.cells[sorted(layout.features)]
    content = pd.util.hash_pandas_object(features, index=False).tolist()
    return TableScan(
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
        has_clock=has_clock,
        table=table,
        layout=layout,
        positions=positions,
    )


def _in_order(
    values: RowValues, positions: np.ndarray, layout: Layout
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


def _refuse_repeated_trials(scans: Sequence[TableScan], values: RowValues, origin: str) -> None:
    """A long table, with a row for each channel or band, would count each trial many times."""
    repeats = []
    for scan in scans:
        trials = pd.DataFrame({"trial": values.trial, "rt_ms": values.rt_ms}).iloc[scan.positions]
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
