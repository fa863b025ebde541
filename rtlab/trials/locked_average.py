"""One recording's average around its stimuli, and how sharply that bends inside the window.

Each trial is smoothed, and sampled at points 20 ms apart. A point's *bend* is how far it lies from
the straight line between the points 60 ms before and after it. An evoked response bends by some
µV; an offset, a drift or a slow expectancy wave by next to nothing. The bends come from the
window's own samples alone, so nothing is smeared back from after the stimulus.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtlab.config.data import MIN_WINDOW_S
from rtlab.io.recordings.clock import Span, sample_at
from rtlab.io.recordings.recording import Recording
from rtlab.trials.montage import Montage
from rtlab.trials.windows import Window

STEP_S = 0.02
_SMOOTHING_S = 0.08  # a Blackman window this long passes nothing from 40 Hz up, so no mains
_FLANK_STEPS = 3  # half the width of an early evoked wave
_LONGEST_S = 4.0  # of a window, and of a lead, that is looked at
_AFTER_STIMULUS_S = 0.6
_MOST_TRIALS = 120  # evenly spread. More would add little but the time to read them
_ARTEFACT_TIMES_MEDIAN_PTP = 3
_FEWEST_TRIALS_TO_TEST = 8
_LARGEST_SHARE_OF_POWER = 1 - 1e-6  # keeps the z score of identical trials finite


@dataclass(frozen=True)
class Grid:
    """The points of an average. Each is numbered by the steps from the window's end to its own."""

    window_s: float
    lead_s: float

    @classmethod
    def of(cls, window_s: Window, lead_s: float) -> "Grid":
        """Of windows that differ in length, the end that all have is looked at."""
        return cls(MIN_WINDOW_S if window_s == "wait" else min(window_s, _LONGEST_S), lead_s)

    @property
    def steps(self) -> np.ndarray:
        """(points,). Those up to 0 lie wholly inside the window."""
        before = math.floor((self.window_s - _SMOOTHING_S) / STEP_S)
        after = round((min(self.lead_s, _LONGEST_S) + _AFTER_STIMULUS_S) / STEP_S)
        return np.arange(-before, after + 1)

    @property
    def times_s(self) -> np.ndarray:
        """(points,) from the stimulus to the middle of each point."""
        return self.steps * STEP_S - _SMOOTHING_S / 2 - self.lead_s

    @property
    def bend_points(self) -> np.ndarray:
        """(bends,) the indices of the points whose flanks are inside the window."""
        return np.flatnonzero(self.steps <= 0)[_FLANK_STEPS:-_FLANK_STEPS]


@dataclass(frozen=True)
class LockedAverage:
    """Over the trials of a recording, without those of far larger amplitude than the others."""

    n_trials: int
    ptp_uv: float  # the median channel's peak to peak in the median window; NaN if all are flat
    mean_uv: np.ndarray  # (channels, points) less the window's mean; NaN where no trial reaches
    bend_uv: np.ndarray  # (channels, bends)
    bend_z: np.ndarray  # (channels, bends), standard normal if nothing is locked to the stimulus

    def as_record(self) -> np.ndarray:
        """All fields as one structured array, for the cache."""
        layout = [(name, np.float32, np.shape(value)) for name, value in vars(self).items()]
        return np.array([tuple(vars(self).values())], layout)

    @classmethod
    def from_record(cls, record: np.ndarray) -> "LockedAverage":
        """The reverse of `as_record`."""
        n_trials, ptp_uv, *arrays = (np.array(record[field.name][0]) for field in fields(cls))
        return cls(int(n_trials), float(ptp_uv), *arrays)


def locked_average(
    recording: Recording,
    montage: Montage,
    stops: Sequence[int],
    spans: Sequence[Span],
    grid: Grid,
) -> LockedAverage:
    """Average around the windows that end before the samples `stops`, and touch no span."""
    length = sample_at(grid.window_s, recording.sfreq)
    kernel = np.blackman(sample_at(_SMOOTHING_S, recording.sfreq) + 2)[1:-1]
    kernel = (kernel / kernel.sum()).astype(np.float32)
    # Where each point's samples begin, counted from the window's first.
    starts = np.maximum(length + sample_at(grid.steps * STEP_S, recording.sfreq) - len(kernel), 0)
    barriers = np.sort([recording.n_samples, *(span.start for span in spans)])

    smoothed = []
    amplitudes = []
    for stop in stops[:: math.ceil(len(stops) / _MOST_TRIALS)]:
        first = stop - length
        reach = min(first + starts[-1] + len(kernel), barriers[np.searchsorted(barriers, stop)])
        with np.errstate(invalid="ignore", over="ignore"):
            trial_uv = montage.apply(recording.read(montage.rows, first, reach))
            amplitudes.append(np.ptp(trial_uv[:, :length], axis=1))
            trial_uv -= trial_uv[:, :length].mean(axis=1, keepdims=True)
            smoothed.append(_smooth(trial_uv, kernel, starts))

    ptp_uv = np.array(amplitudes)
    trials_uv = np.array(smoothed)[_are_calm(ptp_uv.max(axis=1))]
    is_inside = grid.steps <= 0
    bends_uv = _bends(trials_uv[:, :, is_inside], starts[is_inside])
    return LockedAverage(
        n_trials=len(trials_uv),
        ptp_uv=_median_of_positive(ptp_uv),
        mean_uv=mean_of_finite(trials_uv),
        bend_uv=np.nan_to_num(mean_of_finite(bends_uv)),
        bend_z=_z_scores(bends_uv),
    )


def mean_of_finite(values: np.ndarray) -> np.ndarray:
    """The mean over the first axis of the values that are finite, and NaN where none is."""
    is_finite = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.where(is_finite, values, 0).sum(axis=0, dtype=float) / is_finite.sum(axis=0)


def _smooth(trial_uv: np.ndarray, kernel: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """(channels, points): the weighted mean from each start on; NaN past the trial's end."""
    stretches = sliding_window_view(trial_uv, len(kernel), axis=1)
    is_reached = starts < stretches.shape[1]
    points_uv = np.full((len(trial_uv), len(starts)), np.nan, np.float32)
    points_uv[:, is_reached] = stretches[:, starts[is_reached]] @ kernel
    return points_uv


def _are_calm(ptp_uv: np.ndarray) -> np.ndarray:
    """For each trial, whether it is whole, alive and free of a large artefact."""
    largest_uv = _ARTEFACT_TIMES_MEDIAN_PTP * _median_of_positive(ptp_uv)
    return (ptp_uv > 0) & (ptp_uv <= largest_uv)


def _median_of_positive(values: np.ndarray) -> float:
    positive = values[np.isfinite(values) & (values > 0)]
    return float(np.median(positive)) if len(positive) else math.nan


def _bends(points_uv: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """(trials, channels, bends), from points that lie at `samples`, not quite evenly."""
    before = slice(None, -2 * _FLANK_STEPS)
    middle = slice(_FLANK_STEPS, -_FLANK_STEPS)
    after = slice(2 * _FLANK_STEPS, None)
    share = (samples[middle] - samples[before]) / np.maximum(samples[after] - samples[before], 1)
    line_uv = (1 - share) * points_uv[..., before] + share * points_uv[..., after]
    return points_uv[..., middle] - line_uv


def _z_scores(bends_uv: np.ndarray) -> np.ndarray:
    """Student's t of the trials' mean against zero, as a z score by Wallace's (1959) formula."""
    if len(bends_uv) < _FEWEST_TRIALS_TO_TEST:
        return np.zeros(bends_uv.shape[1:])
    freedom = len(bends_uv) - 1
    mean_uv = bends_uv.mean(axis=0)
    power = np.mean(bends_uv**2, axis=0)
    share = np.divide(mean_uv**2, power, out=np.zeros_like(power), where=power > 0)
    # 1 + t² / freedom is 1 / (1 − share).
    size = np.sqrt(-freedom * np.log1p(-share.clip(max=_LARGEST_SHARE_OF_POWER)))
    return np.sign(mean_uv) * size * (8 * freedom + 1) / (8 * freedom + 3)
