"""Where a moment falls among the samples of a file that lost some, or was paused."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.errors import BrokenFileError
from rtlab.io.recordings import timestamps

_FOLLOWED_S = 4  # a clock that wanders is followed by its median delay over so long
_HARMLESS_SAMPLES = 0.25  # a shift that moves no marker off its sample
_WANDER_QUANTILE = 0.99
_JITTER_QUANTILE = 0.5


@dataclass(frozen=True)
class Timeline:
    """The samples whose time the file tells: each row's, or each data record's first and last.

    Each array but `untimed_rows` has a value for each of them, here called a row.
    """

    origin: str  # the file, as a message names it
    sfreq: float
    samples: np.ndarray  # on the recording's clock, rising from 0
    times_s: np.ndarray  # the timestamps, without their jitter
    n_lost_before: np.ndarray  # samples that are on the clock, but not in the file
    untimed_rows: np.ndarray  # those after which an unknown time passed, as if the clock was reset
    pace: float = 1.0  # real seconds in a second of the timestamps

    @classmethod
    def of_records(
        cls, origin: str, sfreq: float, record_samples: int, starts_s: np.ndarray
    ) -> "Timeline":
        """Data records that are joined end to end, though time may have passed between them.

        A record ends on the next one's first sample, so a moment between two falls on that.
        """
        first_samples = np.arange(len(starts_s)) * record_samples
        samples = np.column_stack([first_samples, first_samples + record_samples]).ravel()
        times_s = np.column_stack([starts_s, starts_s + record_samples / sfreq]).ravel()
        return cls(origin, sfreq, samples, times_s, np.zeros_like(samples), np.empty(0, int))

    def has_stamp(self, stamp_s: float) -> bool:
        """Whether a time lies among the timestamps, and these cannot be times since the start."""
        first_s, last_s = self.times_s[[0, -1]]
        return bool(last_s - first_s < first_s <= stamp_s <= last_s)

    def onsets_of_stamps(self, stamps_s: np.ndarray) -> np.ndarray:
        """Timestamps as seconds on the recording's clock; NaN for a time that was shown twice."""
        latest_s = np.maximum.accumulate(self.times_s)
        is_new = self.times_s == latest_s
        samples = np.interp(stamps_s, self.times_s[is_new], self.samples[is_new])
        # A marker outside the signal stays outside it.
        outside_s = stamps_s - np.clip(stamps_s, latest_s[0], latest_s[-1])
        onsets_s = samples / self.sfreq + outside_s
        for row in self.untimed_rows:
            onsets_s[(stamps_s >= self.times_s[row + 1]) & (stamps_s <= latest_s[row])] = np.nan
        return onsets_s

    def onsets_of_elapsed(self, elapsed_s: np.ndarray) -> np.ndarray:
        """Real seconds since the first sample, as seconds on the recording's clock."""
        last_timed = self.untimed_rows[0] if len(self.untimed_rows) else len(self.samples) - 1
        timed_s = (self.times_s[: last_timed + 1] - self.times_s[0]) * self.pace
        if len(self.untimed_rows) and (elapsed_s > timed_s[-1]).any():
            raise BrokenFileError(
                f"{self.origin}: its clock or its counter goes back at {timed_s[-1]:.1f} s, so "
                "later onsets from another file cannot be placed. Split both files there."
            )
        shifts_s = self.samples[: last_timed + 1] / self.sfreq - timed_s
        if np.abs(shifts_s).max() * self.sfreq < _HARMLESS_SAMPLES:
            return elapsed_s
        return elapsed_s + np.interp(elapsed_s, np.maximum.accumulate(timed_s), shifts_s)

    def onsets_of_rows(self, rows: np.ndarray) -> np.ndarray:
        """The file's own samples, counted from 0, as seconds on the recording's clock."""
        n_lost = np.interp(rows, self.samples - self.n_lost_before, self.n_lost_before)
        return (rows + n_lost) / self.sfreq


def even_times_s(
    times_s: np.ndarray, samples: np.ndarray, period_s: float, is_cut: np.ndarray
) -> np.ndarray:
    """The timestamps without their jitter: a line with an offset for each stretch between cuts.

    Where the clock wanders from that line by more than it jitters, they follow the clock.
    """
    line_s = samples * period_s
    stretches = timestamps.number_stretches(is_cut)
    arrivals = timestamps.find_arrivals(times_s)
    stretch_ends = np.flatnonzero(np.append(is_cut, True))
    has_no_arrival = ~np.isin(stretches[stretch_ends], stretches[arrivals])
    arrivals = np.union1d(arrivals, stretch_ends[has_no_arrival])

    delays_s = pd.Series((times_s - line_s)[arrivals])
    by_stretch = delays_s.groupby(stretches[arrivals])
    offsets_s = by_stretch.median().to_numpy()[stretches]
    arrivals_per_s = len(arrivals) / (len(samples) * period_s)
    width = int(np.clip(_FOLLOWED_S * arrivals_per_s, 1, len(arrivals))) | 1  # odd, to be centred
    running_s = by_stretch.rolling(width, min_periods=1, center=True).median().to_numpy()

    wander_s = np.quantile(np.abs(running_s - offsets_s[arrivals]), _WANDER_QUANTILE)
    jitter_s = np.quantile(np.abs(delays_s - running_s), _JITTER_QUANTILE)
    if wander_s <= max(_HARMLESS_SAMPLES * period_s, jitter_s):
        return line_s + offsets_s
    if np.abs(np.diff(times_s - line_s)[~is_cut]).max() < _HARMLESS_SAMPLES * period_s:
        return times_s  # they have no jitter to take out
    next_arrivals = np.searchsorted(arrivals, np.arange(len(samples)))
    return line_s + running_s[next_arrivals.clip(max=len(arrivals) - 1)]
