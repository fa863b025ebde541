"""Each stimulus's reaction time and foreperiod, from the times of markers.

All times are in seconds on the recording's clock, and every array of times is sorted.
"""

from dataclasses import dataclass

import numpy as np

from rtlab.io.recordings.clock import MS_PER_S, break_samples, sample_at
from rtlab.io.recordings.recording import Recording
from rtlab.io.tables.table import NO_ROW
from rtlab.trials.markers import RoleEvents, marker_columns

# A port that bounces, or a script that writes on each frame, repeats a code within a few frames.
# The stimuli of a rapid stream come further apart, at about ten a second.
REPEAT_MS = 75


@dataclass(frozen=True)
class Timing:
    """Each array but `breaks_s` and `presses_s` has a value a stimulus."""

    stimulus_rows: np.ndarray  # in the recording's events
    start_rows: np.ndarray  # the same; NO_ROW for no start
    response_rows: np.ndarray  # the same; NO_ROW for no response
    onsets_s: np.ndarray  # when the stimulus appears: its marker and the delay
    ends_s: np.ndarray  # of the trial: the next stimulus or break, or infinity
    wait_s: np.ndarray  # from the start marker to the stimulus; NaN for none
    rt_ms: np.ndarray  # from the stimulus to its response marker; NaN for none
    breaks_s: np.ndarray  # of the recording
    presses_s: np.ndarray  # every response marker, also a trial's second
    notes: tuple[str, ...] = ()


def time_trials(recording: Recording, roles: RoleEvents, delay_ms: float = 0.0) -> Timing:
    """Give each stimulus its start and its response.

    A stimulus appears `delay_ms` after its marker. With `data.rt_column`, `stimuli.py` puts that
    column's RTs in place of these.
    The RT is the time from the stimulus to the first response marker after it, if that comes before
    the next stimulus. The foreperiod is the time from the last start marker since the previous
    stimulus. Nothing is timed across a break, since the time lost in it is unknown.
    """
    times_s = recording.events.onsets_s
    half_sample_s = 0.5 / recording.sfreq
    breaks_s = break_times_s(recording)
    is_stimulus = roles.is_stimulus & ~_is_repeat(recording, roles.is_stimulus, breaks_s)
    stimulus_rows = _stimulus_rows(recording, is_stimulus)
    markers_s = times_s[stimulus_rows]
    onsets_s = markers_s + delay_ms / MS_PER_S

    barriers_s = np.sort(np.concatenate([times_s[is_stimulus], breaks_s]))
    ends_s = _first_from(barriers_s, markers_s + half_sample_s)

    response_rows = first_row_between(times_s, roles.is_response, onsets_s, ends_s)
    rt_ms = (_take_or_nan(times_s, response_rows) - onsets_s) * MS_PER_S

    start_rows = _last_row_before(times_s, roles.is_start, markers_s)
    is_earlier_trials_start = _take_or_nan(times_s, start_rows) < last_before(barriers_s, markers_s)
    start_rows = np.where(is_earlier_trials_start, NO_ROW, start_rows)
    wait_s = onsets_s - _take_or_nan(times_s, start_rows)

    return Timing(
        stimulus_rows=stimulus_rows,
        start_rows=start_rows,
        response_rows=response_rows,
        onsets_s=onsets_s,
        ends_s=ends_s,
        wait_s=wait_s,
        rt_ms=rt_ms,
        breaks_s=breaks_s,
        presses_s=times_s[roles.is_response],
        notes=_notes_on_repeats(roles.is_stimulus, is_stimulus),
    )


def since_press_s(timing: Timing, rt_ms: np.ndarray) -> np.ndarray:
    """How long before each stimulus a key was last pressed, by the markers or by the RTs."""
    implied_s = timing.onsets_s + rt_ms / MS_PER_S
    next_break_s = _first_after(timing.breaks_s, timing.onsets_s)
    is_on_the_clock = implied_s <= next_break_s
    presses_s = np.sort(np.concatenate([timing.presses_s, implied_s[is_on_the_clock]]))
    return timing.onsets_s - last_before(presses_s, timing.onsets_s)


def _is_repeat(recording: Recording, is_stimulus: np.ndarray, breaks_s: np.ndarray) -> np.ndarray:
    """For each event, whether it only sends the code of the stimulus just before it again."""
    events = recording.events
    is_repeat = np.zeros(len(is_stimulus), bool)
    if not is_stimulus.any():
        return is_repeat
    codes = events.table.cells[marker_columns(events.table)[:1]].to_numpy()
    samples = sample_at(events.onsets_s, recording.sfreq)
    breaks_before = np.searchsorted(breaks_s, events.onsets_s)

    first, *later_rows = np.flatnonzero(is_stimulus)
    for row in later_rows:
        lag_ms = (events.onsets_s[row] - events.onsets_s[first]) * MS_PER_S
        is_soon = lag_ms < REPEAT_MS and breaks_before[row] == breaks_before[first]
        if is_soon and np.array_equal(codes[row], codes[first]):
            is_repeat[row] = samples[row] != samples[first]  # `_stimulus_rows` joins the others
        else:
            first = row
    return is_repeat


def _notes_on_repeats(is_marked: np.ndarray, is_stimulus: np.ndarray) -> tuple[str, ...]:
    if np.array_equal(is_marked, is_stimulus):
        return ()
    return (
        f"Some stimulus codes come again within {REPEAT_MS} ms. "
        "Each such group is one stimulus, at its first marker.",
    )


def _stimulus_rows(recording: Recording, is_stimulus: np.ndarray) -> np.ndarray:
    """The events that make a trial. Stimulus markers on the same sample make one."""
    samples = sample_at(recording.events.onsets_s, recording.sfreq)
    epoch_zeros = sample_at(np.array(recording.epoch_zeros_s), recording.sfreq)
    is_epochs_own = is_stimulus & np.isin(samples, epoch_zeros)
    # Any other stimulus inside an epoch has an epoch of its own.
    rows = np.flatnonzero(is_epochs_own if is_epochs_own.any() else is_stimulus)
    _, first_on_its_sample = np.unique(samples[rows], return_index=True)
    return rows[first_on_its_sample]


def break_times_s(recording: Recording) -> np.ndarray:
    """A break lies half a sample before the first sample that follows it."""
    return (break_samples(recording.spans) - 0.5) / recording.sfreq


def first_row_between(
    times_s: np.ndarray, is_candidate: np.ndarray, after_s: np.ndarray, before_s: np.ndarray
) -> np.ndarray:
    """For each pair of times, the row of the first candidate strictly between them, or NO_ROW."""
    candidates = np.flatnonzero(is_candidate)
    places = np.searchsorted(times_s[candidates], after_s, "right")
    rows = np.append(candidates, NO_ROW)[places]
    return np.where(_take_or_nan(times_s, rows) < before_s, rows, NO_ROW)


def _last_row_before(
    times_s: np.ndarray, is_candidate: np.ndarray, moments_s: np.ndarray
) -> np.ndarray:
    """For each moment, the row of the last candidate strictly before it, or NO_ROW."""
    candidates = np.flatnonzero(is_candidate)
    places = np.searchsorted(times_s[candidates], moments_s) - 1
    return np.append(candidates, NO_ROW)[places]


def last_before(times_s: np.ndarray, moments_s: np.ndarray) -> np.ndarray:
    """For each moment, the last time strictly before it, or NaN."""
    return _take_or_nan(times_s, np.searchsorted(times_s, moments_s) - 1)


def _first_from(times_s: np.ndarray, moments_s: np.ndarray) -> np.ndarray:
    """For each moment, the first time at or after it, or infinity."""
    return np.append(times_s, np.inf)[np.searchsorted(times_s, moments_s)]


def _first_after(times_s: np.ndarray, moments_s: np.ndarray) -> np.ndarray:
    """For each moment, the first time strictly after it, or infinity."""
    return np.append(times_s, np.inf)[np.searchsorted(times_s, moments_s, "right")]


def _take_or_nan(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The values at `rows`. NO_ROW is -1, so it picks the NaN that is put at the end."""
    return np.append(values, np.nan)[rows]
