"""How each of many measures, such as a band's power at a channel, goes with the outcome.

The relation
    The outcome and every measure are ranked within each recording, and the confounds are regressed
    out of them as for `r_partial`. `r` is the correlation of the residuals, averaged over the
    recordings by their numbers of trials. A recording in which either is constant does not count.

The corrected p value
    The outcome is shifted in a circle within each recording, as in `effect.py`. That keeps the
    likeness of neighbouring trials, and that of neighbouring measures. Each measure's `r` is turned
    into a z score by its own draws, and set against the largest |z| among all measures of each draw
    (Nichols and Holmes, 2002). So where no measure is related, the probability that any gets a p
    under 0.05 is about 5%. `benchmarks/false_marks.py` measures it.

The intervals
    They are cluster-robust, by the clusters that the bootstrap draws, and Student's. So they need
    no draws, which counts where there are thousands of measures.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from rtlab.evaluation.adjustment import Adjustment, RecordingBasis, ranks
from rtlab.evaluation.bootstrap import clusters
from rtlab.evaluation.effect import shared_inflation, sums_by_shift
from rtlab.tasks.sums import ratio
from rtlab.trials.columns import outcomes

MAP_DRAWS = 1999

_SEED = 0
_VALUES_AT_ONCE = 2**23  # ranking makes several copies of them
_TIE_SHARE = 1e-9  # a draw that is this close to an observed z reaches it
_UPPER_QUANTILE = 0.975
_THIRDS = (1 / 3, 2 / 3)
_QUINTILES = 5
_SCORE_DECIMALS = 9  # so that rounding errors part no equal scores


@dataclass(frozen=True)
class Means:
    """Some means, each of the same clusters.

    Attributes:
        values: (means,), NaN where no trial counts.
        influences: (clusters, means), each cluster's part in the error of each mean.
    """

    values: np.ndarray
    influences: np.ndarray

    @classmethod
    def of(cls, sums: np.ndarray, counts: np.ndarray) -> "Means":
        """From each cluster's sums, (clusters, means), and its counts of trials."""
        counts = np.broadcast_to(counts, sums.shape)
        total_counts = counts.sum(axis=0)
        values = ratio(sums.sum(axis=0), total_counts)
        influences = (sums - values * counts) / np.maximum(total_counts, 1)
        return cls(values, influences)

    def __sub__(self, other: "Means") -> "Means":
        return Means(self.values - other.values, self.influences - other.influences)

    @property
    def margins(self) -> np.ndarray:
        """(means,), half the width of each interval. NaN if under two clusters have trials."""
        cluster_counts = (self.influences != 0).sum(axis=0)
        freedoms = np.where(cluster_counts > 1, cluster_counts - 1, np.nan)
        variances = (self.influences**2).sum(axis=0) * cluster_counts / freedoms
        t_quantiles = special.stdtrit(freedoms, _UPPER_QUANTILE)
        return t_quantiles * np.sqrt(variances)


def correlations(adjustment: Adjustment, target: np.ndarray, measures: np.ndarray) -> pd.DataFrame:
    """Correlate each measure with the outcome or the prediction.

    Args:
        adjustment: What to regress out.
        target: (trials,), its `outcome` or its `score`.
        measures: (trials, measures), by the rows of its frame. NaN counts as the recording's mean.

    Returns:
        A row a measure: `r`, the `low` and `high` end of its 95% interval, which is not corrected,
        how many `people` have an `r` of their own, and how many of those `agree` in its sign.
    """
    cluster_of_trial = clusters(adjustment.frame)
    subject_of_trial, subjects = pd.factorize(adjustment.frame["subject"])
    sums = np.zeros((cluster_of_trial.max() + 1, measures.shape[1]))
    counts = np.zeros(sums.shape)
    subject_sums = np.zeros((len(subjects), measures.shape[1]))
    for recording, own_target, own_measures in _standard_residuals(adjustment, target, measures):
        products = own_measures * own_target[:, np.newaxis]
        its_clusters = cluster_of_trial[recording.rows]
        np.add.at(sums, its_clusters, products)
        np.add.at(counts, its_clusters, products.any(axis=0))
        subject_sums[subject_of_trial[recording.rows[0]]] += products.sum(axis=0)

    r = Means.of(sums, counts)
    columns = {
        "r": r.values,
        "low": np.maximum(r.values - r.margins, -1),
        "high": np.minimum(r.values + r.margins, 1),
        "people": (subject_sums != 0).sum(axis=0),
        "agree": (subject_sums * r.values > 0).sum(axis=0),
    }
    return pd.DataFrame(columns)


def corrected_p_values(adjustment: Adjustment, measures: np.ndarray) -> np.ndarray:
    """(measures,), two-sided, and NaN for a measure without a correlation with the outcome."""
    rng = np.random.default_rng(_SEED)
    draws = np.zeros((1 + MAP_DRAWS, measures.shape[1]))  # the first is what was observed
    for recording, outcome, own in _standard_residuals(adjustment, adjustment.outcome, measures):
        shifts = rng.integers(len(outcome), size=len(draws))
        shifts[0] = 0
        draws += sums_by_shift(outcome, own, recording)[shifts]
    draws[1:] *= np.sqrt(shared_inflation(adjustment))

    sizes = np.abs(ratio(draws - draws.mean(axis=0), draws.std(axis=0), otherwise=0))
    largest = sizes.max(axis=1, keepdims=True)
    p = (largest >= sizes[0] * (1 - _TIE_SHARE)).mean(axis=0)
    return np.where(draws.any(axis=0), p, np.nan)


def slow_against_fast(
    adjustment: Adjustment, measures: np.ndarray, is_binary: bool
) -> pd.DataFrame:
    """The means of (trials, measures) in slow and in fast trials, with the confounds regressed out.

    Slow and fast are the outer thirds of each recording, by the outcome's residual. With a binary
    outcome they are the lapses and all other trials, of the recordings that have both.

    Returns:
        A row a measure: `slow`, `fast` and their `difference`, each with the ends of its 95%
        interval in `_low` and `_high`. The first two stand around the measure's mean over all
        trials, and their intervals leave out how people differ in that level.
    """
    cluster_of_trial = clusters(adjustment.frame)
    cluster_count = cluster_of_trial.max() + 1
    sums = np.zeros((2, cluster_count, measures.shape[1]))
    counts = np.zeros((2, cluster_count, 1))
    residuals = adjustment.residuals(measures)
    is_lapse = outcomes(adjustment.frame).to_numpy() == 1
    for recording in adjustment.recordings:
        rows = recording.rows
        outcome = adjustment.outcome[rows]
        if not outcome.any():
            continue
        if is_binary:
            kinds = (rows[is_lapse[rows]], rows[~is_lapse[rows]])
        else:
            fast_limit, slow_limit = np.quantile(outcome, _THIRDS)
            kinds = (rows[outcome > slow_limit], rows[outcome < fast_limit])
        for kind, its_rows in enumerate(kinds):
            np.add.at(sums[kind], cluster_of_trial[its_rows], residuals[its_rows])
            np.add.at(counts[kind], cluster_of_trial[its_rows], 1)

    slow = Means.of(sums[0], counts[0])
    fast = Means.of(sums[1], counts[1])
    level = measures.mean(axis=0, dtype=float)
    columns = _with_interval("slow", slow, level) | _with_interval("fast", fast, level)
    return pd.DataFrame(columns | _with_interval("difference", slow - fast, 0))


def outcome_by_quintile(adjustment: Adjustment) -> pd.DataFrame:
    """The outcome's residual, around its overall mean, in each fifth of a recording's scores.

    Returns:
        A row a `quintile`, from 1, with its `trials`, and its `mean` between `mean_low` and
        `mean_high`. Trials with the same score stay in one quintile, so another may be empty.
    """
    frame = adjustment.frame
    outcome = outcomes(frame).to_numpy(float)
    residuals = adjustment.residuals(outcome)
    scores = pd.Series(adjustment.score.round(_SCORE_DECIMALS), frame.index)
    quintiles = (_QUINTILES * (ranks(scores, frame["recording"]) + 1) / 2).astype(int)

    cluster_of_trial = clusters(frame)
    sums, counts = np.zeros((2, cluster_of_trial.max() + 1, _QUINTILES))
    for recording in adjustment.recordings:
        cells = (cluster_of_trial[recording.rows], quintiles[recording.rows])
        np.add.at(sums, cells, residuals[recording.rows])
        np.add.at(counts, cells, 1)
    columns = {"quintile": np.arange(_QUINTILES) + 1, "trials": counts.sum(axis=0).astype(int)}
    return pd.DataFrame(columns | _with_interval("mean", Means.of(sums, counts), outcome.mean()))


def _with_interval(name: str, means: Means, level: np.ndarray | float) -> dict[str, np.ndarray]:
    values = level + means.values
    margins = means.margins
    return {name: values, f"{name}_low": values - margins, f"{name}_high": values + margins}


def _standard_residuals(
    adjustment: Adjustment, target: np.ndarray, measures: np.ndarray
) -> Iterator[tuple[RecordingBasis, np.ndarray, np.ndarray]]:
    """Each recording with its target and its measures' residual ranks, at an SD of 1 or 0."""
    frame = adjustment.frame
    residuals = np.empty(measures.shape)
    width = max(1, _VALUES_AT_ONCE // len(frame))
    for first in range(0, measures.shape[1], width):
        block = pd.DataFrame(measures[:, first : first + width], frame.index)
        residuals[:, first : first + width] = adjustment.residuals(ranks(block, frame["recording"]))
    for recording in adjustment.recordings:
        own = np.column_stack([target[recording.rows], residuals[recording.rows]])
        standard = ratio(own, own.std(axis=0), otherwise=0)
        yield recording, standard[:, 0], standard[:, 1:]
