"""The metrics of a predicted class."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.config.metric_names import Metric
from rtlab.datamodules.tasks import chance_column
from rtlab.evaluation.sums import Samples, ratio

# ROC AUC needs a count for each sample and each distinct chance. With many samples, neighbouring
# chances are merged into this many levels, to keep that table small.
_COARSE_LEVELS = 512


def class_metrics(
    frame: pd.DataFrame, classes: Sequence[str], samples: Samples, exact_auc: bool
) -> dict[Metric, np.ndarray]:
    """Accuracy, and the means over classes of precision, recall, F1 and ROC AUC.

    These are macro means as scikit-learn takes them: over the classes that occur or are called.
    Balanced accuracy is the mean recall over the classes that occur.
    """
    class_index = pd.Index(classes)
    true = class_index.get_indexer(frame["true_class"])
    called = class_index.get_indexer(frame["predicted_class"])
    confusion = _confusion(true, called, len(classes), samples)

    # Each of these is (samples, classes).
    hits = np.diagonal(confusion, axis1=1, axis2=2)
    true_counts = confusion.sum(axis=2)
    called_counts = confusion.sum(axis=1)
    precision = ratio(hits, called_counts, otherwise=0)
    recall = ratio(hits, true_counts, otherwise=0)
    f1 = ratio(2 * hits, true_counts + called_counts, otherwise=0)

    occurring = (true_counts > 0).sum(axis=1)
    occurring_or_called = (true_counts + called_counts > 0).sum(axis=1)

    areas = []
    for index, name in enumerate(classes):
        chances = frame[chance_column(name)].to_numpy(float)
        areas.append(_roc_auc(chances, true == index, samples, exact_auc))
    classes_with_area = np.isfinite(areas).sum(axis=0)

    return {
        Metric.ACCURACY: hits.sum(axis=1) / true_counts.sum(axis=1),
        Metric.BALANCED_ACCURACY: recall.sum(axis=1) / occurring,
        Metric.PRECISION: precision.sum(axis=1) / occurring_or_called,
        Metric.RECALL: recall.sum(axis=1) / occurring_or_called,
        Metric.F1: f1.sum(axis=1) / occurring_or_called,
        Metric.ROC_AUC: ratio(np.nansum(areas, axis=0), classes_with_area),
    }


def _confusion(
    true: np.ndarray, called: np.ndarray, class_count: int, samples: Samples
) -> np.ndarray:
    """Counts of trials, as (samples, true class, called class)."""
    cells = true * class_count + called
    counts = samples.count(cells, class_count**2)
    return counts.reshape(-1, class_count, class_count)


def _roc_auc(
    chances: np.ndarray, is_member: np.ndarray, samples: Samples, exact: bool
) -> np.ndarray:
    """The area under the ROC curve of one class against the rest: (samples,).

    It is the share of pairs of a member and a non-member in which the member was given the higher
    chance, with ties counted as half (Hanley and McNeil, 1982). It is NaN if there is no pair.
    """
    _, levels = np.unique(chances, return_inverse=True)
    distinct_count = levels.max() + 1
    if not exact and distinct_count > _COARSE_LEVELS:
        levels = levels * _COARSE_LEVELS // distinct_count
    level_count = int(levels.max()) + 1

    # Each level has two cells: one for its non-members, then one for its members.
    counts = samples.count(2 * levels + is_member, 2 * level_count)
    counts = counts.reshape(-1, level_count, 2)
    others = counts[:, :, 0]
    members = counts[:, :, 1]

    others_beaten = others.cumsum(axis=1) - others / 2
    pairs_won = (members * others_beaten).sum(axis=1)
    pairs = members.sum(axis=1) * others.sum(axis=1)
    return ratio(pairs_won, pairs)
