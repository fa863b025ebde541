"""Predictions joined with what the metrics need to know of their trials."""

import numpy as np
import pandas as pd

from rtlab.config.schema import Task
from rtlab.datamodules.tasks import targets


def scored_frame(
    table: pd.DataFrame,
    predicted: pd.DataFrame,
    task: Task,
    limits_ms: tuple[float, float],
    fold: int = 1,
) -> pd.DataFrame:
    """`predicted` is indexed by rows of a cohort's `table`."""
    previous = table["rt_ms"].clip(*limits_ms).groupby(table["scan"]).shift()
    frame = predicted.join(table).assign(previous_rt_ms=previous, fold=fold)
    if classes := task.classes:
        frame["true_class"] = np.array(classes)[targets(frame["rt_ms"].to_numpy(), task)]
    return frame
