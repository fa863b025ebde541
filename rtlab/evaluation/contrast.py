"""Measures, such as a spectrum, in each recording's slow trials against its fast ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.evaluation.bootstrap import clusters
from rtlab.evaluation.clustered import Means
from rtlab.evaluation.r_partial import Residuals

_THIRDS = (1 / 3, 2 / 3)


def slow_against_fast(
    frame: pd.DataFrame, recordings: Sequence[Residuals], measures: np.ndarray
) -> pd.DataFrame:
    """The means of both kinds of trial, once the explanations are taken out of the measures.

    Slow and fast are the outer thirds of each recording, by what the explanations leave of the RT.
    In a frame of lapses they are the lapses and all other trials, of the recordings that have both.
    The arguments are those of `relation.correlations`.

    Returns:
        A row a measure: `slow`, `fast` and their `difference`, each with the ends of its 95%
        interval in `_low` and `_high`. The first two stand around the measure's mean over all
        trials, and their intervals leave out how people differ in that level.
    """
    cluster_of_trial = clusters(frame)
    cluster_count = cluster_of_trial.max() + 1
    sums = np.zeros((2, cluster_count, measures.shape[1]))
    counts = np.zeros((2, cluster_count, 1))
    for recording in recordings:
        if not recording.outcome.any():
            continue
        left = recording.left_of(measures)
        its_clusters = cluster_of_trial[recording.rows]
        for kind, is_of_kind in enumerate(_slow_and_fast(frame, recording)):
            np.add.at(sums[kind], its_clusters[is_of_kind], left[is_of_kind])
            np.add.at(counts[kind], its_clusters[is_of_kind], 1)

    slow = Means.of(sums[0], counts[0])
    fast = Means.of(sums[1], counts[1])
    level = measures.mean(axis=0, dtype=float)
    columns = _with_interval("slow", slow, level) | _with_interval("fast", fast, level)
    return pd.DataFrame(columns | _with_interval("difference", slow - fast, 0))


def _slow_and_fast(frame: pd.DataFrame, recording: Residuals) -> tuple[np.ndarray, np.ndarray]:
    """Two masks of the recording's trials."""
    if "lapse" in frame:
        is_lapse = frame["lapse"].to_numpy()[recording.rows] == 1
        return is_lapse, ~is_lapse
    fast_limit, slow_limit = np.quantile(recording.outcome, _THIRDS)
    return recording.outcome > slow_limit, recording.outcome < fast_limit


def _with_interval(name: str, means: Means, level: np.ndarray | float) -> dict[str, np.ndarray]:
    values = level + means.values
    margins = means.margins
    return {name: values, f"{name}_low": values - margins, f"{name}_high": values + margins}
