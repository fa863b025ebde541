"""One way to read a cohort's markers, with the RTs that it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

_WAIT_RANGE_S = (0.49, 15)
_SHARE_WITH_START = 0.8
_RAREST_START = 0.1  # of the stimuli
_SLACK_S = 0.05
_MOST = 0.5


@dataclass(frozen=True)
class Reading:
    """Markers are named as in the events' `column`."""

    column: str
    stimulus: Sequence[str]
    rt_ms: np.ndarray  # for each stimulus; NaN for no response
    response: Sequence[str] = ()
    start: Sequence[str] = ()
    # Other `data.` settings, by name: rt_column, log, log_rows and log_align.
    behaviour: Mapping[str, str] = field(default_factory=dict)
    log_odds: float = 0.0  # that `response` holds responses
    reason: str = ""  # a sentence on what speaks for it

    @property
    def answered_ms(self) -> np.ndarray:
        """The RTs that there are."""
        return self.rt_ms[np.isfinite(self.rt_ms)]


def start_markers(sequence: pd.DataFrame, reading: Reading) -> list[str]:
    """What comes before nearly every stimulus, and is no part of the previous trial.

    So in most recordings it also comes before the first stimulus.
    """
    stimuli = sequence[sequence["name"].isin(reading.stimulus)]
    waits_s = stimuli.groupby("previous")["gap_s"]
    shares = (waits_s.size() / len(stimuli)).drop(
        [*reading.stimulus, *reading.response], errors="ignore"
    )
    if shares.empty:
        return []
    # The marker of a block is rare, or is followed after another time than the commonest start.
    low_s, high_s = waits_s.get_group(shares.idxmax()).agg(["min", "max"])
    waits_alike = waits_s.median().between(low_s - _SLACK_S, high_s + _SLACK_S)
    mostly_leads = sequence["next"].isin(reading.stimulus).groupby(sequence["name"]).mean() > _MOST
    usual = shares.index[shares >= _RAREST_START]
    names = [name for name in usual if waits_alike[name] and mostly_leads[name]]
    has_start = stimuli["previous"].isin(names) & stimuli["gap_s"].between(*_WAIT_RANGE_S)
    comes_first = has_start.groupby(stimuli["file"]).first().mean() > _MOST
    if has_start.mean() > _SHARE_WITH_START and comes_first:
        return names
    return []
