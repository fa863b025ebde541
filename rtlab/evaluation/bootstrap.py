"""95% intervals of the metrics, by the percentile bootstrap (Efron and Tibshirani, 1993).

Trials are not independent, so whole groups of them are drawn, with replacement. The groups are the
subjects. Where subjects are few they are blocks of neighbouring trials, and the interval then holds
only for those subjects. No model is fitted again.

Draws of as many groups as there are give too narrow an interval, so `_groups_a_draw` takes fewer.
"""

import numpy as np
import pandas as pd
from scipy import special

from rtlab.evaluation.metrics import score_samples
from rtlab.tasks import Task
from rtlab.tasks.sums import SampleMetrics, Samples

BOOTSTRAP_DRAWS = 1000
MIN_SUBJECTS_TO_DRAW = 8

_SEED = 0
_INTERVAL_QUANTILES = (0.025, 0.975)
_MIN_SHARE_WITH_VALUE = 0.5


def resample(frame: pd.DataFrame, task: Task) -> SampleMetrics:
    """Each metric of a scored frame in each draw: (BOOTSTRAP_DRAWS,)."""
    return score_samples(frame, task, draw_samples(frame))


def draw_samples(frame: pd.DataFrame) -> Samples:
    """The draws. Frames of the same trials get the same, so their differences are paired."""
    groups = clusters(frame)
    group_count = groups.max() + 1
    equal_shares = np.full(group_count, 1 / group_count)
    rng = np.random.default_rng(_SEED)
    times_drawn = rng.multinomial(_groups_a_draw(group_count), equal_shares, BOOTSTRAP_DRAWS)
    return Samples(groups, times_drawn.astype(float))


def clusters(frame: pd.DataFrame) -> np.ndarray:
    """Number each trial's subject, or its block where subjects are few, from 0: (trials,)."""
    subject_numbers, subjects = pd.factorize(frame["subject"])
    if len(subjects) < MIN_SUBJECTS_TO_DRAW:
        return _blocks(frame)
    return subject_numbers


def interval(draws: np.ndarray) -> tuple[float, float]:
    """The two ends of the middle 95% of the draws, or NaN if most draws have no value."""
    if np.isfinite(draws).mean() < _MIN_SHARE_WITH_VALUE:
        return np.nan, np.nan
    low, high = np.nanquantile(draws, _INTERVAL_QUANTILES)
    return float(low), float(high)


def interval_metrics(draws_by_name: SampleMetrics) -> dict[str, float]:
    """The interval of each metric, as `NAME_low` and `NAME_high`."""
    ends = {}
    for name, draws in draws_by_name.items():
        low, high = interval(draws)
        ends[f"{name}_low"] = low
        ends[f"{name}_high"] = high
    return ends


def _groups_a_draw(group_count: int) -> int:
    """So many that the interval of a mean is Student's.

    A mean of m draws from n groups has the variance s² (n − 1) / (n m). To make its normal
    interval ± t s / √n, m must be (n − 1) (z / t)².
    """
    degrees_of_freedom = max(group_count - 1, 1)
    z = special.ndtri(_INTERVAL_QUANTILES[1])  # the normal quantile
    t = special.stdtrit(degrees_of_freedom, _INTERVAL_QUANTILES[1])  # that of Student's t
    return max(1, round(degrees_of_freedom * (z / t) ** 2))


def _blocks(frame: pd.DataFrame) -> np.ndarray:
    """Number each trial's block, from 0: (trials,).

    A block is √n / 2 consecutive trials of one recording, where n counts the whole frame.
    """
    block_length = np.ceil(np.sqrt(len(frame)) / 2)
    by_recording = frame.groupby("recording", sort=False)
    place_in_recording = by_recording["onset_s"].rank(method="first") - 1
    block_in_recording = place_in_recording // block_length
    block_ids = by_recording.ngroup() * len(frame) + block_in_recording
    block_numbers, _ = pd.factorize(block_ids)
    return block_numbers
