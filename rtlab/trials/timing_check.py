"""The last guard: whether the windows hold what should come after the stimulus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtlab.errors import listing
from rtlab.io.recordings.clock import MS_PER_S
from rtlab.trials.deflection import Deflection, find_deflections
from rtlab.trials.locked_average import Grid, LockedAverage, mean_of_finite
from rtlab.trials.own_press import recordings_with_own_press
from rtlab.trials.trials import Trials

_LISTED_RECORDINGS = 3


@dataclass(frozen=True)
class TimingCheck:
    """The average around the stimulus, and what it and the key presses say of the timing.

    The average is of the recordings with a deflection, if there are any, and else of all.
    """

    grid: Grid
    channels: Sequence[str]
    mean_uv: np.ndarray  # (channels, points), the mean of the recordings' averages
    n_trials: int
    n_recordings: int
    deflection: Deflection | None  # the clearest
    cautions: Sequence[str]


def check_timing(
    trials: Trials, averages: Mapping[str, LockedAverage], channels: Sequence[str]
) -> TimingCheck | None:
    """From each recording's average, by its name. None if there is no trial to average."""
    averages = {name: average for name, average in averages.items() if average.n_trials}
    if not averages:
        return None
    grid = Grid.of(trials.window_s, trials.data.lead_s)
    cue_lags_s = {scan.source.name: scan.cue_lags_s for scan in trials.scans}
    deflections = find_deflections(averages, cue_lags_s, grid)
    deflected = [name for deflection in deflections for name in deflection.recordings]
    with_own_press = recordings_with_own_press(trials)

    cautions = []
    if deflections:
        cautions.append(_deflection_caution(deflections[0], deflected, channels))
    if with_own_press:
        cautions.append(_own_press_caution(with_own_press))
    shown = [averages[name] for name in deflected or averages]
    return TimingCheck(
        grid=grid,
        channels=channels,
        mean_uv=mean_of_finite(np.array([average.mean_uv for average in shown])),
        n_trials=sum(average.n_trials for average in shown),
        n_recordings=len(shown),
        deflection=deflections[0] if deflections else None,
        cautions=cautions,
    )


def _deflection_caution(
    deflection: Deflection, recordings: Sequence[str], channels: Sequence[str]
) -> str:
    return (
        "The timing looks wrong: a sharp deflection inside the window is locked to the stimulus, "
        f"in {listing(recordings, _LISTED_RECORDINGS)} ({deflection.bend_uv:.1f} µV at "
        f"{channels[deflection.channel]}, {-deflection.time_s * MS_PER_S:.0f} ms before it). "
        "If the markers come late, or a filter has smeared the response backwards, the windows "
        "hold the response and the scores foretell nothing. Mend the markers, or end the window "
        "earlier with data.lead_s. A cue at a fixed time that has no marker would also explain it."
    )


def _own_press_caution(recordings: Sequence[str]) -> str:
    return (
        "The timing looks wrong: many windows hold their own trial's key press, in "
        f"{listing(recordings, _LISTED_RECORDINGS)}. So data.stimulus marks a moment after the "
        "response, and the scores foretell nothing. Choose the marker of the stimulus itself."
    )
