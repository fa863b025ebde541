"""How much each input value says about the label, judged on the training trials alone."""

import numpy as np
import pandas as pd

from rtlab.analysis.evaluator import CandidateEvaluator
from rtlab.models.classical.trees import RandomForest
from rtlab.trials.columns import outcomes

_FOREST_TREES = 200
# Mutual information is taken between quartiles.
_INFORMATION_BINS = 4
# Against a division by zero, and the logarithm of zero.
_TINY = 1e-12


def training_evidence(evaluator: CandidateEvaluator, x: np.ndarray) -> pd.DataFrame:
    """Three measures of each value of `x`, which is (training trials, channels, values).

    The values and the label are turned into ranks, and each recording's mean rank is subtracted, so
    that telling people apart counts for nothing.

    Returns a row for each channel and value, channel after channel, with:
        importance: the value's share of a random forest's decrease in impurity (Breiman, 2001).
        information_bits: its mutual information with the label.
        correlation: the size of its correlation with the label.
    """
    table = evaluator.table.iloc[evaluator.fold.train]
    label = evaluator.study.scorer.task.targets(outcomes(table).to_numpy()).astype(float)
    values_and_label = np.column_stack([x.reshape(len(x), -1), label])
    ranks = _centred_ranks(values_and_label, table["scan"].to_numpy())
    value_ranks = ranks[:, :-1]
    label_ranks = ranks[:, -1]
    return pd.DataFrame(
        {
            "importance": _forest_importance(value_ranks, label_ranks, evaluator.settings.seed),
            "information_bits": _information_bits(value_ranks, label_ranks),
            "correlation": _absolute_correlation(value_ranks, label_ranks),
        }
    )


def _centred_ranks(columns: np.ndarray, recordings: np.ndarray) -> np.ndarray:
    """Each column's ranks over all trials, from 0 to 1, less their mean in each recording."""
    ranks = pd.DataFrame(columns).rank(pct=True)
    recording_means = ranks.groupby(recordings).transform("mean")
    return (ranks - recording_means).to_numpy(np.float32)


def _forest_importance(values: np.ndarray, label: np.ndarray, seed: int) -> np.ndarray:
    class_count = 0  # a centred rank is continuous, so the forest is a regression for every task
    forest = RandomForest(n_estimators=_FOREST_TREES).estimator(class_count, seed)
    return forest.fit(values, label).feature_importances_


def _information_bits(values: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Σ p(v, l) log₂[p(v, l) / (p(v) p(l))] over the quartiles of a column v and the label l."""
    value_bins = _quantile_bins(values)
    label_bins = _quantile_bins(label)[:, 0]
    counts = []
    for column_bins in value_bins.T:
        cells = column_bins * _INFORMATION_BINS + label_bins
        counts.append(np.bincount(cells, minlength=_INFORMATION_BINS**2))

    # These are (columns, the value's bin, the label's bin).
    joint = np.array(counts).reshape(-1, _INFORMATION_BINS, _INFORMATION_BINS) / len(label)
    independent = joint.sum(axis=1, keepdims=True) * joint.sum(axis=2, keepdims=True)
    log_ratio = np.log2((joint + _TINY) / (independent + _TINY))
    return (joint * log_ratio).sum(axis=(1, 2))


def _quantile_bins(columns: np.ndarray) -> np.ndarray:
    """The bin of each value within its column, from 0: (trials, columns)."""
    quantiles = pd.DataFrame(columns).rank(pct=True).to_numpy()
    bins = (quantiles * _INFORMATION_BINS).astype(int)
    return bins.clip(max=_INFORMATION_BINS - 1)  # the largest value belongs to the last bin


def _absolute_correlation(values: np.ndarray, label: np.ndarray) -> np.ndarray:
    """|r| of each column with the label. Both are already centred."""
    lengths = np.linalg.norm(values, axis=0) * np.linalg.norm(label)
    return np.abs(label @ values) / (lengths + _TINY)
