"""A sharp deflection inside the window that is locked to the stimulus, which no brain foresees.

A bend (see `locked_average.py`) is a deflection if it

- differs from zero over the trials, by Bonferroni's rule for all channels, times and recordings,
- is large enough to be an evoked response, and not the knee of a slow wave,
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
    bend_uv: np.ndarray
    z: np.ndarray


def find_deflections(
    averages: Mapping[str, LockedAverage], cue_lags_s: Mapping[str, Sequence[float]], grid: Grid
) -> list[Deflection]:
    """That of each recording with one, the clearest first; or else the cohort's, if it has one.

    Both mappings are by the recording's name.
    """
    times_s = grid.bend_times_s
    each = []
    for name, average in averages.items():
        is_tested = ~follows_a_cue(times_s, cue_lags_s[name])
        n_trials = np.broadcast_to(average.n_trials * is_tested, average.bend_z.shape)
        bend_uv = average.bend_uv * is_tested
        each.append(_Bends((name,), n_trials, bend_uv, average.bend_z * is_tested))
    if not each:
        return []

    n_tests = (len(each) + 1) * each[0].z.size
    least_z = -NormalDist().inv_cdf(FALSE_ALARM_RATE / n_tests / 2)
    for candidates in (each, [_pooled(each)]):
        clearest = [_clearest(bends, least_z, times_s) for bends in candidates]
        deflections = [deflection for deflection in clearest if deflection]
        if deflections:
            return sorted(deflections, key=lambda deflection: -deflection.z)
    return []


def _pooled(each: Sequence[_Bends]) -> _Bends:
    """The mean over all trials, with the z scores joined by Stouffer's weighted rule."""
    n_trials = np.sum([bends.n_trials for bends in each], axis=0)
    sum_uv = np.sum([bends.n_trials * bends.bend_uv for bends in each], axis=0)
    sum_z = np.sum([np.sqrt(bends.n_trials) * bends.z for bends in each], axis=0)
    divisor = np.maximum(n_trials, 1)
    recordings = tuple(name for bends in each for name in bends.recordings)
    return _Bends(recordings, n_trials, sum_uv / divisor, sum_z / np.sqrt(divisor))


def _clearest(bends: _Bends, least_z: float, times_s: np.ndarray) -> Deflection | None:
    is_tested = bends.n_trials.any(axis=0)
    if not is_tested.any():
        return None
    size_uv = np.abs(bends.bend_uv)
    usual_uv = np.median(size_uv[:, is_tested], axis=1, keepdims=True)
    is_sharp = size_uv >= np.maximum(_LEAST_BEND_UV, _TIMES_MEDIAN_BEND * usual_uv)
    is_deflection = is_sharp & (np.abs(bends.z) >= least_z)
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
