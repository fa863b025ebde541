"""How each of many measures, such as a band's power at a channel, goes with an outcome.

The relation
    In each recording the same explanations are regressed out of the outcome and of every measure,
    as for `r_partial`. `r` is the correlation of what is left, averaged over the recordings by
    their numbers of trials. A recording in which either does not vary does not count.

The corrected p value
    The outcome is shifted in a circle within each recording, as the score is in `p_value.py`. That
    keeps the likeness of neighbouring trials, and that of neighbouring measures. Each measure's `r`
    is turned into a z score by its own draws, and set against the largest |z| among all measures of
    each draw (Nichols and Holmes, 2002). So where no measure is related, the chance that any gets a
    p under 0.05 is about 5%. It is a little more for measures that wander slowly, since a shifted
    outcome loses more to the regressors in slow changes than in quick ones.
    `benchmarks/false_marks.py` measures it.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.evaluation.bootstrap import clusters
from rtlab.evaluation.clustered import Means
from rtlab.evaluation.p_value import sums_by_shift
from rtlab.evaluation.r_partial import Residuals
from rtlab.tasks.sums import ratio

MAP_DRAWS = 1999

_SEED = 0
_TIE_SHARE = 1e-9  # a draw that is this close to an observed z reaches it


def correlations(
    frame: pd.DataFrame, recordings: Sequence[Residuals], measures: np.ndarray
) -> pd.DataFrame:
    """Correlate each measure with the recordings' `outcome`.

    Args:
        frame: The scored frame that `recordings` are the residuals of.
        recordings: What `r_partial.residuals` gives.
        measures: (trials, measures), by the rows of `frame`. NaN counts as the recording's mean.

    Returns:
        A row a measure: `r`, the `low` and `high` end of its 95% interval, which is not corrected,
        how many `people` have an `r` of their own, and how many of those `agree` in its sign.
    """
    cluster_of_trial = clusters(frame)
    subject_of_trial, subjects = pd.factorize(frame["subject"])
    sums = np.zeros((cluster_of_trial.max() + 1, measures.shape[1]))
    counts = np.zeros(sums.shape)
    subject_sums = np.zeros((len(subjects), measures.shape[1]))
    for recording in recordings:
        outcome, standard = _standard_residuals(recording, measures)
        products = standard * outcome[:, np.newaxis]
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


def corrected_p_values(recordings: Sequence[Residuals], measures: np.ndarray) -> np.ndarray:
    """(measures,), two-sided, and NaN for a measure without an `r`. See `correlations`."""
    rng = np.random.default_rng(_SEED)
    draws = np.zeros((1 + MAP_DRAWS, measures.shape[1]))  # the first is what was observed
    for recording in recordings:
        outcome, standard = _standard_residuals(recording, measures)
        shifts = rng.integers(len(outcome), size=len(draws))
        shifts[0] = 0
        draws += sums_by_shift(outcome, standard, recording.basis)[shifts]

    sizes = np.abs(ratio(draws - draws.mean(axis=0), draws.std(axis=0), otherwise=0))
    largest = sizes.max(axis=1, keepdims=True)
    p = (largest >= sizes[0] * (1 - _TIE_SHARE)).mean(axis=0)
    return np.where(draws.any(axis=0), p, np.nan)


def _standard_residuals(
    recording: Residuals, measures: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The outcome, (trials,), and the measures, (trials, measures), each with an SD of 1 or 0."""
    left = np.column_stack([recording.outcome, recording.left_of(measures)])
    standard = ratio(left, left.std(axis=0), otherwise=0)
    return standard[:, 0], standard[:, 1:]
