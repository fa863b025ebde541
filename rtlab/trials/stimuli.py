"""One recording's stimuli, each with its RT from markers, from the events or from a log."""

from dataclasses import dataclass, field, replace

import numpy as np

from rtlab.config.data import Behaviour, Roles
from rtlab.io.logs.alignment_checks import MarkedStimuli
from rtlab.io.logs.logged_rts import logged_rts
from rtlab.io.logs.pairing import pair_log
from rtlab.io.logs.rules import overlay
from rtlab.io.logs.timeouts import without_timeouts
from rtlab.io.recordings.clock import MS_PER_S, SPAN_COLUMNS, marked_spans
from rtlab.io.recordings.recording import Events, Recording, Source
from rtlab.io.tables.table import Table
from rtlab.trials.epoch_origins import trial_origins
from rtlab.trials.facts import Facts, find_facts, with_other_markers
from rtlab.trials.filtering import apply_filter, with_recording_metadata
from rtlab.trials.markers import find_roles, marker_columns
from rtlab.trials.timing import Timing, first_row_between, since_press_s, time_trials

GIVEN_TIMES = "given times"  # in `patterns_seen`, where moments stand in for stimulus markers
RT_DECIMALS = 4  # so that 0.6807 s is not 680.6999999999999 ms
_AGREEMENT_MS = 20  # between a logged RT and that of the markers
_WAIT_DECIMALS = 6


@dataclass(frozen=True)
class Stimuli:
    """Each array has a value a stimulus, NaN where there is none. `columns.py` explains them."""

    number: np.ndarray  # within the recording; epochs keep the one they had before rejection
    onset_s: np.ndarray  # on the clock of the samples, on which epochs lie end to end
    original_onset_s: np.ndarray  # the same, but for epochs on the continuous recording's clock
    wait_s: np.ndarray
    rt_ms: np.ndarray
    since_press_s: np.ndarray
    hidden_state: np.ndarray
    passes_filter: np.ndarray
    facts: Facts = field(default_factory=Facts)
    patterns_seen: tuple[str, ...] = ()  # each "role=pattern" and "filter=rule" that occurs
    undecided_rules: tuple[str, ...] = ()  # see `filtering.Filtered`
    notes: tuple[str, ...] = ()
    log_pairing: tuple[str, ...] = ()  # how the log, if any, was paired, and how well it fits

    def __len__(self) -> int:
        return len(self.onset_s)

    @classmethod
    def at_times(cls, onsets_s: np.ndarray, wait_s: float = np.nan) -> "Stimuli":
        """Moments to predict for, of which only the time is known."""
        unknown = np.full(len(onsets_s), np.nan)
        return cls(
            number=np.arange(len(onsets_s)) + 1,
            onset_s=onsets_s,
            original_onset_s=onsets_s,
            wait_s=np.full(len(onsets_s), wait_s),
            rt_ms=unknown,
            since_press_s=unknown,
            hidden_state=unknown,
            passes_filter=np.ones(len(onsets_s), bool),
            patterns_seen=(GIVEN_TIMES,),
        )


@dataclass(frozen=True)
class _Rts:
    """The RTs that count, and the log that they come from, if any."""

    rt_ms: np.ndarray
    notes: tuple[str, ...] = ()
    log: Table | None = None
    log_pairing: tuple[str, ...] = ()


def without_role_spans(recording: Recording, roles: Roles) -> Recording:
    """A marker that the user has given a role, such as `bad_word`, marks no bad segment."""
    events = recording.events
    role_events = find_roles(events, roles)
    has_role = role_events.is_start | role_events.is_stimulus | role_events.is_response
    onsets_s = events.onsets_s[has_role]
    durations_s = np.ones(len(onsets_s))  # only where the spans would start matters
    false_starts: set[int] = set()
    for column in set(SPAN_COLUMNS) & set(events.table.columns):
        names = events.table[column][has_role]
        false_spans = marked_spans(onsets_s, durations_s, names, recording.sfreq)
        false_starts.update(span.start for span in false_spans)
    spans = [span for span in recording.spans if span.start not in false_starts]
    return replace(recording, spans=spans)


def find_stimuli(
    recording: Recording, source: Source, roles: Roles, behaviour: Behaviour
) -> Stimuli:
    """Find the markers, time the trials, choose the RTs and apply the filter."""
    events = recording.events
    role_events = find_roles(events, roles)
    timing = time_trials(recording, role_events, roles.stimulus_delay_ms)
    rts = _choose_rts(recording, source, timing, behaviour)
    own_columns = _own_columns(events, timing, rts.log)
    filtered = apply_filter(own_columns, source.metadata, behaviour.filter or ())
    number, original_onset_s = trial_origins(recording, timing, own_columns)
    facts = find_facts(events.table, timing, rts.log, roles)
    facts = with_other_markers(facts, events, timing, role_events)

    return Stimuli(
        number=number,
        onset_s=timing.onsets_s,
        original_onset_s=original_onset_s,
        wait_s=timing.wait_s.round(_WAIT_DECIMALS),
        rt_ms=rts.rt_ms.round(RT_DECIMALS),
        since_press_s=since_press_s(timing, rts.rt_ms),
        hidden_state=_hidden_state(events, timing, source),
        passes_filter=filtered.passes,
        facts=with_recording_metadata(facts, source.metadata),
        patterns_seen=(*role_events.patterns_seen, *filtered.rules_seen),
        undecided_rules=filtered.undecided_rules,
        notes=(*timing.notes, *rts.notes),
        log_pairing=rts.log_pairing,
    )


def _choose_rts(recording: Recording, source: Source, timing: Timing, behaviour: Behaviour) -> _Rts:
    """`data.rt_column` of the log or else of the events; without it, the markers' RTs."""
    if not len(timing.onsets_s):
        return _Rts(timing.rt_ms)
    if not behaviour.rt_column:
        return _rts_of_markers(recording, source, timing, behaviour)

    if source.log:
        paired = pair_log(source.log, source, _marked_stimuli(recording, timing), behaviour)
        rts = _Rts(paired.rt_ms, paired.notes, paired.table, (paired.method,))
    else:
        rt_table = _events_with_rts(recording.events, timing, behaviour.rt_column)
        column = rt_table.find(behaviour.rt_column, "data.rt_column")
        logged = logged_rts(rt_table, column, behaviour.rt_unit)
        rts = _Rts(logged.rt_ms, logged.notes)
    if (np.abs(rts.rt_ms - timing.rt_ms) > _AGREEMENT_MS).any():
        note = (
            f"Some RTs of data.rt_column are over {_AGREEMENT_MS} ms from data.response's. "
            "The column is used."
        )
        return replace(rts, notes=(*rts.notes, note))
    return rts


def _rts_of_markers(
    recording: Recording, source: Source, timing: Timing, behaviour: Behaviour
) -> _Rts:
    """A log then serves only `data.filter` and `data.covariates`."""
    rt_ms, timeout_notes = without_timeouts(timing.rt_ms, "of data.response")
    notes = (*_notes_on_epochs(recording, timing), *timeout_notes)
    if not source.log:
        return _Rts(rt_ms, notes)
    marked = replace(_marked_stimuli(recording, timing), rt_s=timing.rt_ms / MS_PER_S)
    paired = pair_log(source.log, source, marked, behaviour)
    note = "data.rt_column is not set, so the RTs are those of the markers and not of the log."
    return _Rts(rt_ms, (*notes, note, *paired.notes), paired.table, (paired.method,))


def _marked_stimuli(recording: Recording, timing: Timing) -> MarkedStimuli:
    """What a log is paired with. The codes are those of the first column in which they differ."""
    events = recording.events
    stimuli = events.table.take(timing.stimulus_rows)
    varied = [name for name in marker_columns(events.table) if stimuli[name].nunique() > 1]
    is_epoched = len(recording.epoch_zeros_s) > 0
    breaks_before = np.searchsorted(timing.breaks_s, timing.onsets_s)
    is_unbroken = np.diff(breaks_before, append=-1) == 0
    return MarkedStimuli(
        onsets_s=timing.onsets_s,
        intervals_s=np.where(is_unbroken, np.diff(timing.onsets_s, append=np.nan), np.nan),
        wait_s=timing.wait_s,
        codes=stimuli[varied[0]].to_numpy(str) if varied else np.full(len(stimuli), ""),
        other_events_s=np.delete(events.onsets_s, timing.stimulus_rows),
        is_epoched=is_epoched,
        epochs_kept=recording.epochs_kept,
    )


def _events_with_rts(events: Events, timing: Timing, rt_column: str) -> Table:
    """For each stimulus its own row; or, if no such row has an RT, its trial's first that has."""
    column = events.table.find(rt_column, "data.rt_column")
    has_rt = (events.table[column] != "").to_numpy()
    if has_rt[timing.stimulus_rows].any():
        return events.table.take(timing.stimulus_rows)
    later_rows = first_row_between(events.onsets_s, has_rt, timing.onsets_s, timing.ends_s)
    return events.table.take(later_rows)


def _notes_on_epochs(recording: Recording, timing: Timing) -> tuple[str, ...]:
    may_be_cut_off = np.isnan(timing.rt_ms) & np.isfinite(timing.ends_s)
    if not len(recording.epoch_zeros_s) or not len(timing.presses_s) or not may_be_cut_off.any():
        return ()
    after_s = np.median((timing.ends_s - timing.onsets_s)[may_be_cut_off])
    return (f"Epochs end {after_s:.1f} s after the stimulus, so a slower response is none.",)


def _own_columns(events: Events, timing: Timing, log: Table | None) -> Table:
    """A trial's value is that of its row in the log, else its stimulus's, else its response's."""
    tables = [events.table.take(timing.stimulus_rows), events.table.take(timing.response_rows)]
    if log is not None:
        tables.insert(0, log)
    return overlay(tables)


def _hidden_state(events: Events, timing: Timing, source: Source) -> np.ndarray:
    if not source.simulated:
        return np.full(len(timing.onsets_s), np.nan)
    return events.table.take(timing.stimulus_rows).numbers("hidden_state")
