"""Predictions joined with what the metrics need to know of their trials."""

import numpy as np
import pandas as pd

from rtlab.config.schema import Settings
from rtlab.datamodules.tasks import targets


def scored_frame(table: pd.DataFrame, predicted: pd.DataFrame, settings: Settings, fold: int = 1) -> pd.DataFrame:
    """`predicted` is indexed by rows of a cohort's `table`."""
    previous = table["rt_ms"].clip(*settings.data.rt_limits_ms).groupby(table["scan"]).shift()
    frame = predicted.join(table).assign(previous_rt_ms=previous, fold=fold)
    if classes := settings.task.classes:
        frame["true_class"] = np.array(classes)[targets(frame["rt_ms"].to_numpy(), settings.task)]
    return frame
