"""The metrics of `task=lapse`, in which a trial that is called a lapse is an alarm."""

import numpy as np
import pandas as pd

from rtlab.config.fitting import LAPSE
from rtlab.config.metric_names import Metric
from rtlab.evaluation.sums import Samples, ratio

_S_PER_HOUR = 3600


def alarm_metrics(frame: pd.DataFrame, samples: Samples) -> dict[Metric, np.ndarray]:
    """Precision, recall and F1 of the lapses alone, the false alarms, and the Brier score.

    `false_alarms_per_hour` is NaN where the time that a trial takes is unknown.
    """
    is_lapse = frame["lapse"].to_numpy(float)
    is_alarm = (frame["predicted_class"] == LAPSE).to_numpy(float)
    squared_error = (frame["p_lapse"].to_numpy(float) - is_lapse) ** 2
    lapses, alarms, caught, squared_errors, hours = samples.sum(
        is_lapse, is_alarm, is_lapse * is_alarm, squared_error, _hours(frame)
    )
    return {
        Metric.PRECISION: ratio(caught, alarms, otherwise=0),
        Metric.RECALL: ratio(caught, lapses),
        Metric.F1: ratio(2 * caught, lapses + alarms, otherwise=0),
        Metric.FALSE_ALARMS_PER_HOUR: ratio(alarms - caught, hours),
        Metric.BRIER: ratio(squared_errors, samples.sizes()),
    }


def alarm_curve(frame: pd.DataFrame) -> pd.DataFrame:
    """What each threshold on `p_lapse` would give: a row a threshold, from the highest down.

    An alarm is a trial at or above the `threshold`. The other columns are `recall`, `precision`,
    `false_alarms_per_hour` and `false_alarms_per_100_trials`.
    """
    by_chance = frame.groupby("p_lapse")["lapse"].agg(["sum", "size"])
    totals = by_chance.iloc[::-1].cumsum()
    caught = totals["sum"].to_numpy()
    alarms = totals["size"].to_numpy()
    false_alarms = alarms - caught
    return pd.DataFrame(
        {
            "threshold": totals.index,
            "recall": ratio(caught, caught[-1]),
            "precision": caught / alarms,
            "false_alarms_per_hour": ratio(false_alarms, _hours(frame).sum()),
            "false_alarms_per_100_trials": 100 * false_alarms / len(frame),
        }
    )


def _hours(frame: pd.DataFrame) -> np.ndarray:
    """(trials,): how long each takes, at its recording's pace, or else at the others' mean."""
    pace_s = frame["pace_s"]
    return pace_s.fillna(pace_s.mean()).to_numpy(float) / _S_PER_HOUR
