"""Windows that hold their own trial's key press, because the stimulus's marker comes too late.

A window may well hold the previous trial's press. Its own shows in one of two ways:

- With logged RTs, a slower response lies nearer to the marker, by just as much as it is slower.
- With RTs from markers, the trial seems unanswered, and the press answers no earlier stimulus.
"""

import pandas as pd

from rtlab.io.recordings.clock import MS_PER_S
from rtlab.trials.dropping import Reason
from rtlab.trials.trials import Trials

_FEWEST_TRIALS = 10
_LEAST_SHARE_OF_TRIALS = 1 / 3  # a stray press now and then is ordinary
_MOST_SPREAD_LEFT = 0.3  # of the RTs' spread, once the time since the press is added to them


def recordings_with_own_press(trials: Trials) -> list[str]:
    """The names of the recordings in which many windows hold their trial's response."""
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
