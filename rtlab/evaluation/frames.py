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
    p_CLASS           its chance of each class: `p_fast`, `p_slow` and perhaps `p_medium`; or
                      `p_ok` and `p_lapse`

For `r_partial` and its p value. A baseline's frame has none of these, and so gets neither:
    eeg_score         the part of the prediction that comes from the EEG alone; higher is slower.
                      `Pipeline.predict` makes it; only its correlations matter, not its unit
    fold              which fold's model made the prediction, from 1
    wait_s            how long the person had waited for the stimulus; NaN if unknown
    previous_rt_ms    the RT of the trial before, clipped to the RT limits; NaN if there is none.
                      A trial that is filtered out counts too: it shaped this one all the same
    previous_outcome  whether that trial was missed, wrong or a lapse
    recent_lapses:... under `task=lapse`, how many lapses came shortly before
    design:...        the facts of the design, if any

For the last rungs of the ladder, the EYE_COLUMNS and MUSCLE_COLUMNS of `trials/artefacts.py`.

For `oracle/r_partial`:
    hidden_state      the simulator's true state; NaN in real recordings
"""

import pandas as pd

from rtlab.tasks import Task
from rtlab.trials.columns import outcomes

TRIAL_COLUMNS = ["subject", "recording", "onset_s", "rt_ms", "lapse", "pace_s", "true_class"]
RECENT_LAPSES = "recent_lapses:"

# Lapses come in runs, and the EEG may bear the mark of one for several trials. A short and a long
# memory together stand in for any between them.
_LAPSE_HALF_LIVES_TRIALS = (1, 5)


def scored_frame(
    table: pd.DataFrame,
    predicted: pd.DataFrame,
    task: Task,
    limits_ms: tuple[float, float],
    fold: int = 1,
) -> pd.DataFrame:
    """Join a model's predictions with what the metrics need to know of their trials.

    `table` holds all trials, so that a predicted trial finds the one before it. `predicted` has
    the prediction's columns and `eeg_score`, and is indexed by rows of `table`.
    """
    clipped_rt_ms = table["rt_ms"].clip(*limits_ms)
    previous_rt_ms = clipped_rt_ms.groupby(table["scan"]).shift()
    frame = predicted.join(table)
    frame = frame.assign(previous_rt_ms=previous_rt_ms, fold=fold)
    frame = frame.assign(**task.true_columns(outcomes(frame).to_numpy()))
    if task.has_binary_outcome:
        frame = frame.join(_recent_lapses(table))
    return frame


def _recent_lapses(table: pd.DataFrame) -> pd.DataFrame:
    """For each half-life, the earlier lapses of the trial's recording, each faded by its age."""
    previous = table["lapse"].groupby(table["scan"]).shift().fillna(0)
    by_recording = previous.groupby(table["scan"])
    columns = {}
    for half_life in _LAPSE_HALF_LIVES_TRIALS:
        faded = by_recording.ewm(halflife=half_life, adjust=False).mean()
        columns[f"{RECENT_LAPSES}{half_life}"] = faded.droplevel(0)
    return pd.DataFrame(columns)


def trial_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The part of a scored frame that is the same whoever predicts."""
    return frame[frame.columns.intersection(TRIAL_COLUMNS)]
