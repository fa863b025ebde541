"""The scores of a cross-validation, from each fold's predictions."""

import math
from collections.abc import Sequence

import pandas as pd

from rtlab.datamodules.splits import Fold
from rtlab.evaluation.assessment import with_prefix
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.metrics import score
from rtlab.evaluation.scorer import FoldPredictions, Scorer


def beside_baselines(
    scorer: Scorer, fold: Fold, predicted: pd.DataFrame, fold_number: int
) -> FoldPredictions:
    """A fold's test predictions, with those of baselines that are fitted on the same trials."""
    baselines = Baselines.fit(scorer.dataset.table, fold, scorer.task)
    return scorer.beside_baselines(predicted, baselines, fold_number)


def validation_metrics(scorer: Scorer, fold: Fold, predicted: pd.DataFrame) -> dict[str, float]:
    """The `val/` metrics of a fold, computed with the outcomes of its test trials hidden."""
    if len(fold.val) == 0:
        return {"val/r_partial": math.nan, "val/p_value": math.nan}
    table = fold.blind(scorer.dataset.table)
    frame = scored_frame(table, predicted, scorer.task, scorer.settings.data.rt_limits_ms)
    return with_prefix("val", score(frame, scorer.task))


def over_folds(validation: Sequence[dict[str, float]]) -> dict[str, float]:
    """The mean of each `val/` metric over the folds, and the median of the p value."""
    by_fold = pd.DataFrame(validation)
    metrics = by_fold.mean().to_dict() | {"val/p_value": by_fold["val/p_value"].median()}
    return {str(name): float(value) for name, value in metrics.items()}
