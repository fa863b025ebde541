"""A sharp deflection inside the window that is locked to the stimulus, which no brain foresees.

A bend (see `locked_average.py`) is a deflection if it

- differs from zero over the trials, by Bonferroni's rule for all channels, times and recordings,
- is large enough to be an evoked response,
- is a good part of all that the channel does in the window, unlike the knee of a slow wave,
- stands out from the channel's other bends, unlike those of a steady rhythm, and
- does not follow a marker that comes a fixed time before the stimulus.

Each recording is tested, and so is the cohort, in which a smaller deflection shows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from rtlab.trials.cues import follows_a_cue
from rtlab.trials.locked_average import Grid, LockedAverage

FALSE_ALARM_RATE = 0.001  # for a whole cohort
_LEAST_BEND_UV = 1.5
# A wave that lasts 300 ms bends by a third of its height, and one of 600 ms by a tenth.
_LEAST_SHARE_OF_RANGE = 0.2
_TIMES_MEDIAN_BEND = 2.5  # a sine's largest bend is 1.4 times its median one


@dataclass(frozen=True)
class Deflection:
    """The clearest bend of an average."""

    recordings: tuple[str, ...]  # whose average it is
    channel: int  # its index
    time_s: float  # from the stimulus
    bend_uv: float
    z: float


@dataclass(frozen=True)
class _Bends:
    """Those of one or more recordings. Each array is (channels, bends), and 0 after a cue."""

    recordings: tuple[str, ...]
    n_trials: np.ndarray
    mean_uv: np.ndarray
    bend_uv: np.ndarray
    z: np.ndarray


def find_deflections(
    averages: Mapping[str, LockedAverage], cue_lags_s: Mapping[str, Sequence[float]], grid: Grid
) -> list[Deflection]:
    """That of each recording with one, the clearest first; or else the cohort's, if it has one.

    Both mappings are by the recording's name.
    """
    times_s = grid.times_s[grid.bend_points]
    by_recording = []
    for name, average in averages.items():
        is_tested = ~follows_a_cue(times_s, cue_lags_s[name])
        n_trials = np.broadcast_to(average.n_trials * is_tested, average.bend_z.shape)
        bend_uv = average.bend_uv * is_tested
        mean_uv = average.mean_uv[:, grid.bend_points] * is_tested
        by_recording.append(_Bends((name,), n_trials, mean_uv, bend_uv, average.bend_z * is_tested))
    if not by_recording:
        return []

    n_tests = (len(by_recording) + 1) * by_recording[0].z.size
    least_z = -NormalDist().inv_cdf(FALSE_ALARM_RATE / n_tests / 2)
    for candidates in (by_recording, [_pooled(by_recording)]):
        clearest = [_clearest(bends, least_z, times_s) for bends in candidates]
        deflections = [deflection for deflection in clearest if deflection]
        if deflections:
            return sorted(deflections, key=lambda deflection: -deflection.z)
    return []


def _pooled(by_recording: Sequence[_Bends]) -> _Bends:
    """The mean over all trials, with the z scores joined by Stouffer's weighted rule."""
    n_trials = np.sum([bends.n_trials for bends in by_recording], axis=0)
    divisor = np.maximum(n_trials, 1)
    return _Bends(
        recordings=tuple(name for bends in by_recording for name in bends.recordings),
        n_trials=n_trials,
        mean_uv=sum(bends.n_trials * bends.mean_uv for bends in by_recording) / divisor,
        bend_uv=sum(bends.n_trials * bends.bend_uv for bends in by_recording) / divisor,
        z=sum(np.sqrt(bends.n_trials) * bends.z for bends in by_recording) / np.sqrt(divisor),
    )


def _clearest(bends: _Bends, least_z: float, times_s: np.ndarray) -> Deflection | None:
    is_tested = bends.n_trials.any(axis=0)
    if not is_tested.any():
        return None
    size_uv = np.abs(bends.bend_uv)
    usual_uv = np.median(size_uv[:, is_tested], axis=1, keepdims=True)
    range_uv = _range_about_a_line(bends.mean_uv[:, is_tested], times_s[is_tested])
    is_deflection = (
        (np.abs(bends.z) >= least_z)
        & (size_uv >= _LEAST_BEND_UV)
        & (size_uv >= _LEAST_SHARE_OF_RANGE * range_uv)
        & (size_uv >= _TIMES_MEDIAN_BEND * usual_uv)
    )
    if not is_deflection.any():
        return None
    channel, place = np.unravel_index(np.argmax(size_uv * is_deflection), size_uv.shape)
    return Deflection(
        recordings=bends.recordings,
        channel=int(channel),
        time_s=float(times_s[place]),
        bend_uv=float(size_uv[channel, place]),
        z=float(abs(bends.z[channel, place])),
    )


def _range_about_a_line(mean_uv: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """(channels, 1): each channel's peak to peak, without the drift of its amplifier."""
    lines = np.vander(times_s, 2)
    drift_uv = mean_uv @ np.linalg.pinv(lines).T @ lines.T
    return np.ptp(mean_uv - drift_uv, axis=1, keepdims=True)
