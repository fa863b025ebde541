"""What a recording's markers say of its stimuli, against which a log is paired and checked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class MarkedStimuli:
    """Each array but `other_events_s` has a value a stimulus. Times are the recording's."""

    onsets_s: np.ndarray
    intervals_s: np.ndarray  # to the next stimulus; NaN for the last, and across a break
    wait_s: np.ndarray  # since the start marker; NaN for none
    codes: np.ndarray  # the markers' names
    other_events_s: np.ndarray  # every marker that is no stimulus, sorted; responses among them
    is_epoched: bool = False  # then the time between two stimuli is unknown
    epochs_kept: Sequence[bool] | None = None  # as in `Recording`
    rt_s: np.ndarray | None = None  # by `data.response`, where no column of the log gives the RTs

    def __len__(self) -> int:
        return len(self.onsets_s)
