"""Put rows that come with timestamps or a counter on the recording's clock (see `clock.py`)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.errors import BrokenFileError, UserError, counted
from rtlab.io.recordings import timestamps
from rtlab.io.recordings.clock import Span, marked_spans
from rtlab.io.recordings.counters import read_counter
from rtlab.io.recordings.losses import Losses, counted_losses, sample_numbers, timed_losses
from rtlab.io.recordings.recording import Events, SignalReader
from rtlab.io.recordings.timeline import Timeline, even_times_s

SLOWEST_EEG_HZ = 10
FASTEST_EEG_HZ = 1e6

_FEWEST_ARRIVALS = 2  # that give a rate
_LARGEST_TIME_S = 1e15  # beyond any calendar, and small enough to be squared
# Gaps may add so many samples for each row, or so many in all, which bounds the memory.
_MOST_LOST_PER_ROW = 3
_MOST_LOST_IN_ANY_FILE = 1_000_000
# A rate is rounded if that moves no sample by more than this, or is within the fit's error.
_HARMLESS_DRIFT_SAMPLES = 0.25
_STANDARD_ERRORS = 3
_CRYSTAL_ERROR = 1e-4  # by which a stated rate may be off: 0.1 ms in an RT of a second
_TOLD_WANDER_S = 0.05
_RATE_TOLERANCE = 0.02  # as a share. Past it, a rate contradicts the timestamps
_OVERRULED_RATE = 0.1  # past this share, data.sfreq_hz says that they do not count real seconds

_CHANNELS_PAST_CHANCE = 3  # fewer may well keep their values from one sample to the next


@dataclass(frozen=True)
class Placement:
    """Which sample each row of a file is. The samples between two rows were lost."""

    timeline: Timeline  # of the rows in `kept_rows`
    kept_rows: np.ndarray  # all but the repeated ones
    samples: np.ndarray  # for each row, also a repeated one
    spans: list[Span]  # the gaps and the breaks
    notes: list[str]

    @property
    def sfreq(self) -> float:
        """Samples a second."""
        return self.timeline.sfreq

    @property
    def n_samples(self) -> int:
        """With the lost ones."""
        return int(self.timeline.samples[-1]) + 1

    def place_markers(
        self, markers: Sequence[tuple[float, str]]
    ) -> tuple[list[tuple[float, str]], list[str]]:
        """From (timestamp, name) to (onset in s, name); and a note on any that have no place."""
        onsets_s = self.timeline.onsets_of_stamps(np.array([stamp_s for stamp_s, _ in markers]))
        pairs = zip(onsets_s, markers, strict=True)
        placed = [(onset_s, name) for onset_s, (_, name) in pairs if np.isfinite(onset_s)]
        if len(placed) == len(markers):
            return placed, []
        left_out = counted(len(markers) - len(placed), "marker")
        return placed, [f"{self.timeline.origin}: left out {left_out} whose time is unclear."]

    def events(self, markers: Sequence[tuple[float, str]]) -> Events:
        """The events of (onset in s, name) markers."""
        onsets_s = [onset_s for onset_s, _ in markers]
        return Events.of_markers(onsets_s, [name for _, name in markers], self.timeline.origin)

    def spans_with(self, events: Events) -> list[Span]:
        """The gaps and the breaks, also those that markers stand for."""
        no_durations_s = np.zeros(len(events.onsets_s))
        marked = marked_spans(events.onsets_s, no_durations_s, events.table["marker"], self.sfreq)
        return [*self.spans, *marked]

    def reader(self, signal: np.ndarray) -> SignalReader:
        """The reader of a (channels, rows) signal in volts. A lost sample reads as NaN."""
        samples = self.timeline.samples

        def read(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
            stop = min(stop, self.n_samples)
            within = slice(*np.searchsorted(samples, [start, stop]))
            volts = np.full((len(channels), max(stop - start, 0)), np.nan)
            volts[:, samples[within] - start] = signal[:, self.kept_rows[within]][list(channels)]
            return volts

        return read


def place_rows(
    signal: np.ndarray,
    origin: str,
    *,
    times_s: np.ndarray | None = None,
    counts: np.ndarray | None = None,
    stated_hz: float | None = None,
    chosen_hz: float | None = None,
) -> Placement:
    """Place the rows of a (channels, rows) signal by their timestamps, their counter, or both.

    The rate is `chosen_hz`, which is data.sfreq_hz; else the timestamps'; else the file's own.
    """
    copies = first_copies(signal, times_s, counts)
    kept_rows = np.flatnonzero(copies == np.arange(len(copies)))
    if len(kept_rows) <= _FEWEST_ARRIVALS:
        raise BrokenFileError(f"{origin} is no signal: it has {counted(len(kept_rows), 'sample')}.")
    counter = read_counter(None if counts is None else counts[kept_rows], len(kept_rows))

    if times_s is None:
        losses = counted_losses(counter)
        sfreq = measured_hz = _given_rate_hz(chosen_hz or stated_hz, origin)
        smooth_s = sample_numbers(losses.total) / sfreq
    else:
        times_s = _usable_times_s(times_s[kept_rows], origin)
        elapsed_s = times_s - times_s[0]  # which keeps the digits of Unix times
        losses = timed_losses(elapsed_s, counter)
        measured_hz, smooth_s = _fit_clock(elapsed_s, losses, stated_hz)
        smooth_s += times_s[0]
        sfreq = chosen_hz or measured_hz
        _refuse_other_rates(measured_hz, origin)

    is_break = losses.is_break | _too_long_to_fill(losses.total)
    samples = sample_numbers(np.where(is_break, 0, losses.total)).astype(np.int64)
    is_overruled = abs(measured_hz / sfreq - 1) > _OVERRULED_RATE
    pace = measured_hz / sfreq if is_overruled else 1.0
    untimed_rows = np.flatnonzero(losses.is_untimed)
    n_lost_before = samples - np.arange(len(samples))
    timeline = Timeline(origin, sfreq, samples, smooth_s, n_lost_before, untimed_rows, pace)
    notes = _loss_notes(timeline, is_break, len(copies) - len(kept_rows))
    notes += _rate_notes(origin, measured_hz, stated_hz, chosen_hz)
    samples_by_row = samples[np.searchsorted(kept_rows, copies)]
    return Placement(timeline, kept_rows, samples_by_row, _spans(samples, is_break), notes)


def _given_rate_hz(rate_hz: float | None, origin: str) -> float:
    if not rate_hz:
        raise UserError(
            f"{origin} has no timestamps in a clear unit. "
            "Give its sampling rate, such as data.sfreq_hz=256. A row a second is no EEG."
        )
    _refuse_other_rates(rate_hz, origin)
    return rate_hz


def _usable_times_s(times_s: np.ndarray, origin: str) -> np.ndarray:
    """The timestamps without their outliers, if they rise at the pace of an EEG."""
    period_s = 0.0
    if (np.abs(times_s) < _LARGEST_TIME_S).all():
        times_s = timestamps.without_outliers(times_s)
        if len(timestamps.find_arrivals(times_s)) >= _FEWEST_ARRIVALS:
            period_s = timestamps.usual_period_s(times_s, np.arange(len(times_s)))
    if period_s <= 0:
        raise BrokenFileError(
            f"{origin}: its timestamps do not rise. Save the rows in order, with the times in full."
        )
    _refuse_other_rates(1 / period_s, origin)
    return times_s


def _refuse_other_rates(rate_hz: float, origin: str) -> None:
    if not SLOWEST_EEG_HZ <= round(rate_hz, 1) <= FASTEST_EEG_HZ:
        raise BrokenFileError(
            f"{origin} is no EEG: its rows come at {rate_hz:.2g} Hz. Save every raw sample; "
            "in Mind Monitor, set the recording interval to Constant."
        )


def _fit_clock(
    times_s: np.ndarray, losses: Losses, stated_hz: float | None
) -> tuple[float, np.ndarray]:
    """The rate in Hz, and the timestamps without their jitter."""
    samples = sample_numbers(losses.total)
    is_cut = losses.is_break | (losses.timed > 0)
    period = timestamps.fit_period(times_s, samples, is_cut)
    n_samples = len(times_s) + losses.total[~_too_long_to_fill(losses.total)].sum()
    rate_hz = _rounded_rate_hz(period, n_samples, stated_hz)
    return rate_hz, even_times_s(times_s, samples, period.seconds, is_cut)


def _too_long_to_fill(lost: np.ndarray) -> np.ndarray:
    """For each step, whether its gap is among the longest, for which there is no room."""
    room = max(_MOST_LOST_PER_ROW * len(lost), _MOST_LOST_IN_ANY_FILE)
    gaps = np.flatnonzero(lost)
    shortest_first = gaps[np.argsort(lost[gaps], kind="stable")]
    is_too_long = np.zeros(len(lost), bool)
    is_too_long[shortest_first] = np.cumsum(lost[shortest_first]) > room
    return is_too_long


def _rounded_rate_hz(period: timestamps.Period, n_samples: float, stated_hz: float | None) -> float:
    """The stated rate or a whole one, if the timestamps cannot tell it from their own."""
    rate_hz = 1 / period.seconds
    tolerance = max(
        _HARMLESS_DRIFT_SAMPLES / n_samples, _STANDARD_ERRORS * period.standard_error_s * rate_hz
    )
    if stated_hz and abs(stated_hz / rate_hz - 1) <= max(tolerance, _CRYSTAL_ERROR):
        return stated_hz
    if abs(round(rate_hz) / rate_hz - 1) <= tolerance:
        return float(round(rate_hz))
    return rate_hz


def _spans(samples: np.ndarray, is_break: np.ndarray) -> list[Span]:
    spans = []
    for step in np.flatnonzero(is_break | (np.diff(samples) > 1)):
        before, after = samples[step : step + 2].tolist()
        if is_break[step]:
            # A marker from within a break lands between its two sides, so both are marked.
            spans.append(Span(before, after + 1, is_break=True))
        else:
            spans.append(Span(before + 1, after))
    return spans


def _rate_notes(
    origin: str, measured_hz: float, stated_hz: float | None, chosen_hz: float | None
) -> list[str]:
    expected_hz = chosen_hz or stated_hz or measured_hz
    if abs(measured_hz / expected_hz - 1) <= _RATE_TOLERANCE:
        return []
    measured = f"{origin}: its timestamps give {measured_hz:.4g} Hz"
    if chosen_hz:
        return [f"{measured}, but data.sfreq_hz={chosen_hz:g} is used."]
    return [f"{measured}, which is used in place of the {stated_hz:g} Hz that it states."]


def _wander_s(timeline: Timeline, is_break: np.ndarray) -> float:
    """The range of the timestamps about their own even rate, between breaks."""
    steps_s = np.diff(timeline.times_s)[~is_break]
    steps_samples = np.diff(timeline.samples)[~is_break]
    if not len(steps_s):
        return 0.0
    return float(np.ptp(np.cumsum(steps_s - steps_samples * steps_s.sum() / steps_samples.sum())))


def _loss_notes(timeline: Timeline, is_break: np.ndarray, n_repeated: int) -> list[str]:
    name = timeline.origin
    lost = np.diff(timeline.samples) - 1
    notes = []
    if lost.any():
        share = lost.sum() / (timeline.samples[-1] + 1)
        notes.append(
            f"{name} lost {counted(int(lost.sum()), 'sample')} ({share:.2%}) in "
            f"{counted(int(np.count_nonzero(lost)), 'gap')}. A window over a gap is dropped."
        )
    if is_break.any():
        first_s = timeline.samples[is_break.argmax()] / timeline.sfreq
        notes.append(
            f"{name} has {counted(int(is_break.sum()), 'break')} where its clock or its counter "
            f"goes back or leaps, the first at {first_s:.1f} s. Nothing is timed across a break."
        )
    wander_s = _wander_s(timeline, is_break)
    if wander_s > _TOLD_WANDER_S:
        notes.append(
            f"{name}: its timestamps stray from an even rate by {wander_s * 1000:.0f} ms, so it "
            "may have lost samples that they are too rough to show. Markers follow the timestamps."
        )
    if n_repeated:
        notes.append(f"{name}: left out {counted(n_repeated, 'row')} that it holds twice.")
    return notes


def first_copies(
    signal: np.ndarray, times_s: np.ndarray | None, counts: np.ndarray | None
) -> np.ndarray:
    """For each row of a (channels, rows) signal, the first with its values, timestamp and count."""
    rows = np.arange(signal.shape[1])
    if times_s is not None:
        moments = times_s
    elif counts is not None:
        moments = np.cumsum(np.diff(counts, prepend=counts[0]) != 0)  # since counts come again
    else:
        return rows

    sharing = rows[pd.Series(moments).duplicated(keep=False)]
    columns = [moments, *signal] if counts is None else [moments, counts, *signal]
    values = np.column_stack([column[sharing] for column in columns])
    hashes = pd.util.hash_pandas_object(pd.DataFrame(values), index=False)
    copies = rows.copy()
    copies[sharing] = pd.Series(sharing).groupby(hashes).transform("first")

    shared_moments = len(rows) - len(pd.unique(moments))
    are_mostly_copies = np.sum(copies != rows) > shared_moments / 2
    return copies if are_mostly_copies or len(signal) >= _CHANNELS_PAST_CHANCE else rows
