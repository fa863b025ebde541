"""The scored frame: the table that every metric is computed from, with a row a predicted trial.

Its index is the trial's row in the table of all trials. These are the columns that are read.

Of the trial:
    subject           whose trial it is
    recording         which recording it is from
    onset_s           when its stimulus came, in that recording
    rt_ms             the true reaction time
    lapse, pace_s     under `task=lapse` only. `lapse` then stands in the place of the RT in every
                      correlation, as `trials.columns.outcomes` gives it
    true_class        the class of that outcome; for a classifier only

Of a regression's prediction:
    predicted_ms      the predicted reaction time
    lower_ms          the start of its 90% prediction interval, if it has one
    upper_ms          the end of that interval

Of a classifier's prediction:
    predicted_class   the class that it calls
    p_CLASS           its probability of each class: `p_fast`, `p_slow` and perhaps `p_medium`; or
                      `p_ok` and `p_lapse`

For the effect. A baseline's frame has none of these, and so gets no effect:
    eeg_score         the part of the prediction that comes from the EEG alone; higher is slower.
                      Only its ranks matter, not its unit
    fold              which fold's model made the prediction, from 1
    the confounds     those columns that the steps of `confounds.py` name. Any may be absent

For `oracle/r_partial`:
    hidden_state      the simulator's true state; NaN in real recordings
"""

import pandas as pd

from rtlab.evaluation.confounds import confound_columns
from rtlab.tasks import Task
from rtlab.trials.columns import outcomes

TRIAL_COLUMNS = ["subject", "recording", "onset_s", "rt_ms", "lapse", "pace_s", "true_class"]


def scored_frame(
    table: pd.DataFrame,
    predicted: pd.DataFrame,
    task: Task,
    limits_ms: tuple[float, float],
    fold: int | pd.Series = 1,
) -> pd.DataFrame:
    """Join a model's predictions with what the metrics need to know of their trials.

    `table` holds all trials, so that a predicted trial finds the one before it. `predicted` has
    the prediction's columns and `eeg_score`, and is indexed by rows of `table`.
    """
    frame = predicted.join(table).join(confound_columns(table, limits_ms)).assign(fold=fold)
    return frame.assign(**task.true_columns(outcomes(frame).to_numpy()))


def trial_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The part of a scored frame that is the same whoever predicts."""
    return frame[frame.columns.intersection(TRIAL_COLUMNS)]
