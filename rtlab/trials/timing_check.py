"""The last guard: whether the windows hold what should come after the stimulus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.errors import listing
from rtlab.io.recordings.clock import MS_PER_S
from rtlab.trials.deflection import Deflection, find_deflections
from rtlab.trials.dropping import Reason
from rtlab.trials.locked_average import Grid, LockedAverage, mean_of_finite
from rtlab.trials.trials import Trials

_LISTED_RECORDINGS = 3

_FEWEST_TRIALS = 10
_LEAST_SHARE_OF_TRIALS = 1 / 3  # a stray press now and then is ordinary
_MOST_SPREAD_LEFT = 0.3  # of the RTs' spread, once the time since the press is added to them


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


def recordings_with_own_press(trials: Trials) -> list[str]:
    """The names of the recordings in which many windows hold their trial's response.

    That happens if the stimulus's marker comes too late. A window may well hold the previous
    trial's key press. Its own shows in one of two ways:

    - With logged RTs, a slower response lies nearer to the marker, by just as much as it is slower.
    - With RTs from markers, the trial seems unanswered, and the press answers no earlier stimulus.
    """
    table = trials.table
    is_before_start = table["since_press_s"] > table["wait_s"]
    table = table.assign(holds_press=trials.holds_press(table) & ~is_before_start)
    names = []
    for name, rows in table.groupby("recording", sort=False):
        needed = max(_FEWEST_TRIALS, _LEAST_SHARE_OF_TRIALS * len(rows))
        if rows["holds_press"].sum() < needed:
            continue
        if max(_count_unclaimed(rows), _count_mirroring(rows)) >= needed:
            names.append(str(name))
    return names


def _count_unclaimed(rows: pd.DataFrame) -> int:
    """The presses in windows where neither this stimulus nor the one before has a timely RT."""
    is_unanswered = rows["known_ms"].isna() & (rows["dropped"] != Reason.FILTERED_OUT)
    follows_unanswered = is_unanswered.shift(fill_value=True)
    return int((rows["holds_press"] & is_unanswered & follows_unanswered).sum())


def _count_mirroring(rows: pd.DataFrame) -> int:
    """The presses in windows, if each lies its trial's RT after one fixed time; or else 0."""
    held = rows[rows["holds_press"] & rows["rt_ms"].notna()]
    lateness_ms = held["rt_ms"] + held["since_press_s"] * MS_PER_S
    is_fixed = _spread(lateness_ms) < _MOST_SPREAD_LEFT * _spread(held["rt_ms"])
    return len(held) if is_fixed else 0


def _spread(values: pd.Series) -> float:
    """The interquartile range."""
    return float(values.quantile(0.75) - values.quantile(0.25))
