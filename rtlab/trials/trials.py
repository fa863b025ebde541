"""The trials of a set of recordings: a row a stimulus, with its window and why it is dropped."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.io.recordings.channels import find_channel
from rtlab.io.recordings.subjects import natural_key
from rtlab.io.tables.table import column_key
from rtlab.runtime.files import digest
from rtlab.trials.columns import PUBLIC_COLUMNS, TrialColumns
from rtlab.trials.design import design_table, previous_outcomes
from rtlab.trials.dropping import Reason, either_reason, first_reason
from rtlab.trials.extra_features import extra_columns
from rtlab.trials.metadata import metadata_table, refuse_missing, typed
from rtlab.trials.scan import Scan
from rtlab.trials.sources import TrialSource, source_of
from rtlab.trials.survey import Survey
from rtlab.trials.survey_notes import notes_on_survey
from rtlab.trials.windows import Window

_FINGERPRINT_COLUMNS = ["subject", "recording", "onset_s", "wait_s", "rt_ms", "dropped"]


class OutcomeRule:
    """What is measured of a trial. By default that is its RT, and a task may say otherwise."""

    @property
    def needs_rts(self) -> bool:
        """Whether the outcome is derived from the RT."""
        return True

    @property
    def drops_slow_trials(self) -> bool:
        """Whether a trial past `data.rt_max_ms` is dropped."""
        return True

    def label(self, trials: "Trials") -> "Trials":
        """The trials with their outcomes, and with the reasons to drop those that have none."""
        return trials

    def outcome_clauses(self, kept: pd.DataFrame) -> list[str]:
        """What a summary of the kept trials says of their outcomes, besides the median RT."""
        return []

    def outcome_metrics(self, kept: pd.DataFrame) -> dict[str, float]:
        """The same as `data/` entries of metrics.json."""
        return {}

    def outcome_sentence(self, kept: pd.DataFrame, rt_limits_ms: tuple[float, float]) -> str:
        """The sentence of the methods that defines the outcome."""
        lowest_ms, highest_ms = rt_limits_ms
        return (
            f"Reaction times (RTs) from {lowest_ms:g} to {highest_ms:g} ms were accepted "
            f"(median {kept['rt_ms'].median():.0f} ms)."
        )


@dataclass(frozen=True)
class Trials:
    """Every stimulus of a cohort, each subject's in the order they were recorded."""

    data: Data  # the settings that gave them
    survey: Survey
    scans: Sequence[Scan]  # those of the survey, in the table's order
    table: pd.DataFrame  # with the columns of `columns.TrialColumns`; rows count from 0
    window_s: Window
    notes: tuple[str, ...]  # what the user should know
    # Of each recording's median channel and window, by its name, once the signal has been read.
    typical_ptp_uv: Mapping[str, float] = field(default_factory=dict)
    # Of the samples of each recording's windows, or of a table's features, once those are read.
    checksums: tuple[str, ...] = ()
    outcome_rule: OutcomeRule = field(default_factory=OutcomeRule)
    cautions: tuple[str, ...] = ()  # what may make any result on these trials mean something else

    @property
    def source(self) -> TrialSource:
        """Where they come from."""
        return source_of(self.data)

    @cached_property
    def metadata(self) -> pd.DataFrame:
        """What is known of each row of `table` besides its times, as text. See `metadata.py`."""
        return metadata_table(self.scans)

    @property
    def non_eeg_channels(self) -> list[str]:
        """Those of `data.channels` that some recording holds as another kind of signal."""
        names = []
        for name in self.data.channels or ():
            rows = [(scan, find_channel(scan.channels, name)) for scan in self.scans]
            if any(row is not None and not scan.channels[row].is_eeg for scan, row in rows):
                names.append(name)
        return names

    @property
    def simulated(self) -> bool:
        """Whether any recording comes from the simulator."""
        return any(scan.source.simulated for scan in self.scans)

    @property
    def kept(self) -> pd.DataFrame:
        """The rows of the table that are not dropped."""
        return self.table[self.table["dropped"] == ""]

    @property
    def has_clock(self) -> bool:
        """Whether `onset_s` is in seconds. In a table without times, it only counts the trials."""
        return all(scan.has_clock for scan in self.scans)

    def filters(self, *kinds: str) -> list[str]:
        """Those of these kinds that any file records, in words. `filters.py` names the kinds."""
        applied = [pair for scan in self.scans for pair in scan.filters.items()]
        return sorted({description for description, kind in applied if kind in kinds})

    def for_output(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows with a column `onset_s`, which is emptied unless it is in seconds."""
        return rows if self.has_clock else rows.assign(onset_s=np.nan)

    def public_table(self) -> pd.DataFrame:
        """The kept trials with their public columns, and then their metadata."""
        kept = self.kept
        public = self.for_output(kept.filter([*PUBLIC_COLUMNS, "lapse"]).drop(columns="dropped"))
        metadata = self.metadata.loc[kept.index]
        is_new = ~metadata.columns.isin([*public.columns, "onset"]) & (metadata != "").any()
        return public.join(typed(metadata.loc[:, is_new]))

    def holds_press(self, table: pd.DataFrame) -> pd.Series:
        """For some rows of the table, whether the last key press before it is in the window."""
        lead_s = self.data.lead_s
        reach_s = table["wait_s"] if self.window_s == "wait" else self.window_s + lead_s
        return table["since_press_s"].between(lead_s, reach_s)

    def trial_ids(self, table: pd.DataFrame) -> list[str]:
        """For some rows of the table, names that hold when a file is moved or renamed."""
        places = zip(table["scan"], table["stop"], strict=True)
        return [f"{self.scans[scan].signal_id}:{stop}" for scan, stop in places]

    def fingerprint(self) -> str:
        """A digest that changes with any trial or channel, and with any sample of a window.

        Until the windows have been read, it knows a large file only by some of its bytes.
        """
        trials_hash = int(pd.util.hash_pandas_object(self.table[_FINGERPRINT_COLUMNS]).sum())
        signals = []
        for scan in self.scans:
            channels = [(ch.name, ch.kind, ch.bad, ch.position) for ch in scan.channels]
            signals.append((scan.signal_id, channels))
        return digest(trials_hash, signals, *self.checksums)

    def with_notes(self, notes: Iterable[str]) -> "Trials":
        """The same trials with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def with_amplitudes(self, ptp_uv: np.ndarray) -> "Trials":
        """Drop the windows whose signal is too large, flat, or missing, as a NaN amplitude says."""
        signal_fault = first_reason(
            {
                Reason.MISSING_SAMPLES: np.isnan(ptp_uv),
                Reason.AMPLITUDE: ptp_uv > (self.data.reject_uv or np.inf),
                Reason.FLAT: ptp_uv == 0,
            }
        )
        return self.with_faults(signal_fault, ptp_uv)

    def with_faults(self, fault: np.ndarray, ptp_uv: np.ndarray) -> "Trials":
        """Drop the trials whose input has a `fault`: a `Reason`, or "" for none."""
        table = self.table.assign(
            ptp_uv=ptp_uv,
            unusable=either_reason(self.table["unusable"], fault),
            dropped=either_reason(self.table["dropped"], fault),
        )
        return replace(self, table=table)


def make_trials(survey: Survey, data: Data, outcome_rule: OutcomeRule | None = None) -> Trials:
    """Place every window, and drop what the markers and the RTs rule out. No signal is read.

    The `outcome_rule` of a task may keep other trials than those with an RT within the limits.
    """
    notes = notes_on_survey(survey, data)
    scans = _in_recorded_order(survey.scans)
    for scan in scans:
        notes += [*scan.notes, *scan.stimuli.notes]

    window_s = source_of(data).window_s(scans)
    parts = [_columns(scan, index, window_s, data) for index, scan in enumerate(scans)]
    table = _as_table(parts).join(design_table(scans, data.covariates or ()))
    table = table.join(_from_metadata(table, scans, data))
    trials = Trials(data, survey, scans, table, window_s, tuple(dict.fromkeys(notes)))
    return outcome_rule.label(trials) if outcome_rule else trials


def _from_metadata(table: pd.DataFrame, scans: Sequence[Scan], data: Data) -> pd.DataFrame:
    """The columns of the extra features. A covariate that some people lack is refused here."""
    if not (data.covariates or data.extra_features):
        return table[[]]
    metadata = metadata_table(scans)
    is_chosen = table["dropped"] != Reason.FILTERED_OUT
    for column in map(column_key, data.covariates or ()):
        if column in scans[0].source.metadata:
            refuse_missing(metadata[is_chosen], column, "data.covariates")
    return extra_columns(table, metadata, data)


def _columns(scan: Scan, index: int, window_s: Window, data: Data) -> TrialColumns:
    stimuli = scan.stimuli
    count = len(stimuli)
    windows = source_of(data).place_windows(scan, window_s)
    fastest_ms, slowest_ms = data.rt_limits_ms
    rt_fault = first_reason(
        {
            Reason.FILTERED_OUT: np.logical_not(stimuli.passes_filter),
            Reason.NO_RESPONSE: np.isnan(stimuli.rt_ms),
            Reason.TOO_FAST: stimuli.rt_ms < fastest_ms,
            Reason.TOO_SLOW: stimuli.rt_ms > slowest_ms,
        }
    )
    return TrialColumns(
        subject=np.full(count, scan.source.subject, object),
        recording=np.full(count, scan.source.name, object),
        scan=np.full(count, index),
        trial=stimuli.number,
        onset_s=stimuli.original_onset_s,
        wait_s=stimuli.wait_s,
        rt_ms=stimuli.rt_ms,
        known_ms=np.where(rt_fault == "", stimuli.rt_ms, np.nan),
        previous_outcome=previous_outcomes(scan, data.rt_limits_ms),
        since_press_s=stimuli.since_press_s,
        hidden_state=stimuli.hidden_state,
        first=windows.first,
        stop=windows.stop,
        ptp_uv=np.zeros(count),
        unusable=windows.unusable,
        dropped=either_reason(rt_fault, windows.unusable),
    )


def _as_table(parts: Sequence[TrialColumns]) -> pd.DataFrame:
    columns = {}
    for name in vars(parts[0]):
        columns[name] = np.concatenate([getattr(part, name) for part in parts])
    return pd.DataFrame(columns)


def _in_recorded_order(scans: Sequence[Scan]) -> list[Scan]:
    """By subject; then by time where each of the subject's recordings has its own, else by name."""
    by_subject: dict[str, list[Scan]] = {}
    for scan in sorted(scans, key=lambda scan: natural_key(scan.source.subject)):
        by_subject.setdefault(scan.source.subject, []).append(scan)

    ordered = []
    for subject_scans in by_subject.values():
        times = {scan.recorded_at for scan in subject_scans} - {None}
        if len(times) == len(subject_scans):
            subject_scans.sort(key=lambda scan: str(scan.recorded_at))
        ordered += subject_scans
    return ordered
