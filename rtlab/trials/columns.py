"""The columns of the table of trials. They are all declared here, and no other layer adds one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# What `rtlab inspect` writes as trials.csv. These names are public.
PUBLIC_COLUMNS = ["subject", "recording", "trial", "onset_s", "wait_s", "rt_ms", "dropped"]

# Besides `TrialColumns`, the table has a column for each fact of the design (see `design.py`).
DESIGN_PREFIX = "design:"
START_PREFIX = f"{DESIGN_PREFIX}start:"
STIMULUS_PREFIX = f"{DESIGN_PREFIX}stimulus:"
# Other columns of the events that have few values. They may follow from their trial's outcome, so
# only the value of the previous trial is ever used.
CONDITION_PREFIX = "condition:"
# The time from the previous stimulus, and whether a trial is the first of a block.
SCHEDULE_COLUMNS = ["since_stimulus_s", "starts_block"]
# Only where markers without a role precede the stimuli: the last one, and the time since.
OTHER_MARKER_COLUMNS = ["other_marker", "since_marker_s"]
# The numbers of `data.extra_features`.
EXTRA_PREFIX = "extra:"


def design_columns(table: pd.DataFrame, prefix: str = DESIGN_PREFIX) -> list[str]:
    """The names of a table's columns that hold facts of the design, or only those of `prefix`."""
    return prefixed_columns(table, prefix)


def prefixed_columns(table: pd.DataFrame, prefix: str) -> list[str]:
    """The names of a table's columns that begin with `prefix`."""
    return [name for name in table.columns.tolist() if name.startswith(prefix)]


def outcomes(table: pd.DataFrame) -> pd.Series:
    """What is predicted of each trial: 1 or 0 if the table is one of lapses, else the RT in ms."""
    return table["lapse" if "lapse" in table else "rt_ms"]


def known_outcomes(table: pd.DataFrame) -> pd.Series:
    """The same, but NaN for a trial that the filter or a limit rules out."""
    return table["lapse" if "lapse" in table else "known_ms"]


@dataclass(frozen=True)
class LapseColumns:
    """What the table of `task=lapse` has besides `TrialColumns`, and no other table."""

    lapse: np.ndarray  # 1 or 0; NaN for a trial that is filtered out, too fast or cut off
    pace_s: np.ndarray  # the recording's usual time from one stimulus to the next; NaN if unknown


@dataclass(frozen=True)
class TrialColumns:
    """Each array has a value a stimulus. A number that is not known is NaN."""

    # Which trial it is.
    subject: np.ndarray
    recording: np.ndarray  # the recording's name
    scan: np.ndarray  # the recording's index in `Trials.scans`
    trial: np.ndarray  # its number within the recording, from 1

    # What happened.
    onset_s: np.ndarray  # of the stimulus, on the recording's clock
    wait_s: np.ndarray  # from the start marker to the stimulus
    rt_ms: np.ndarray  # from the stimulus to the response
    known_ms: np.ndarray  # the RT if it passes the filter and the limits, for `history.py`
    previous_outcome: np.ndarray  # whether the trial before was missed or wrong, as text
    since_press_s: np.ndarray  # from the previous key press to the stimulus
    hidden_state: np.ndarray  # what the simulator planted

    # Its window.
    first: np.ndarray  # the first sample
    stop: np.ndarray  # the sample after the last: without a lead, the stimulus's own
    ptp_uv: np.ndarray  # the largest channel's peak to peak; 0 until the signal has been read

    # Why it is left out, as a `dropping.Reason`; "" for a trial that is kept.
    unusable: np.ndarray  # what is wrong with the window. Without this, a model can predict
    dropped: np.ndarray  # what is wrong with the RT, or else with the window
