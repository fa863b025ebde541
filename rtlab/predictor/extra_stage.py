"""The stage that joins a model's output with `data.extra_features`, before calibration.

It is the same for every model, so none has to take inputs of a second kind.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from rtlab.tasks.calibration import FoldOutputs
from rtlab.trials.extra_features import ExtraRegression

ALL_ROWS = slice(None)

# The weight of the extra features starts from 1, which counts as this many validation trials.
_PRIOR_TRIALS = 30
_LARGEST_LOG_ODDS_PER_SD = 5
_LEAST_PROBABILITY = 1e-9


@dataclass(frozen=True)
class ExtraStage:
    """Two weights and the regression on the extra features, whose prediction is `effect`.

    The joint output is

        eeg_weight × output + extra_weight × effect + offset         for an RT in ms
        log probability + extra_weight × effect × class's index      for a class, then normalised

    The regression is fitted on the training trials, and the weights on the validation trials.
    """

    regression: ExtraRegression
    extra_weight: float
    eeg_weight: float = 1.0
    offset: float = 0.0

    @classmethod
    def fit(cls, outputs: FoldOutputs, val_targets: np.ndarray) -> "ExtraStage | None":
        """None if the trials have no extra features."""
        regression = ExtraRegression.fit(outputs.table, outputs.train)
        if regression is None:
            return None
        effect = regression.predict(outputs.table)[outputs.val]
        raw = outputs.of_rows(outputs.val)
        if raw.ndim > 1:
            return cls(regression, _weight_for_classes(raw, effect, val_targets))

        recordings = outputs.table["recording"].to_numpy()[outputs.val]
        eeg_weight, extra_weight = _weights_for_rt(
            pd.DataFrame({"raw": raw, "effect": effect, "rt_ms": val_targets}, index=recordings),
            outputs.keeps_slope,
        )
        return cls(regression, extra_weight, eeg_weight, (1 - eeg_weight) * float(raw.mean()))

    def around(self, outputs: FoldOutputs) -> FoldOutputs:
        """The joint outputs of a fold, for its calibration."""
        return replace(
            outputs, of_rows=lambda rows: self.apply(outputs.of_rows(rows), outputs.table, rows)
        )

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "ExtraStage":
        """The stage whose fields were stored as JSON."""
        return replace(cls(**values), regression=ExtraRegression(**values["regression"]))

    def apply(
        self, raw: np.ndarray, table: pd.DataFrame | None, rows: np.ndarray | slice
    ) -> np.ndarray:
        """The joint outputs for `rows` of `table`. Without a table, the features add nothing."""
        effect = np.zeros(len(raw)) if table is None else self.regression.predict(table)[rows]
        if raw.ndim > 1:
            return np.exp(_shifted_log_probabilities(raw, self.extra_weight * effect))
        return self.eeg_weight * raw + self.extra_weight * effect + self.offset


def _weights_for_rt(val: pd.DataFrame, keeps_slope: bool) -> tuple[float, float]:
    """Non-negative least squares within recordings, which are the index of `val`."""
    within = val - val.groupby(level=0).transform("mean")
    prior = np.sqrt(_PRIOR_TRIALS) * val["effect"].std(ddof=0)
    inputs = np.vstack([within[["raw", "effect"]], [0, prior]])
    target = np.append(within["rt_ms"], prior)
    if keeps_slope:
        (extra_weight,), _ = optimize.nnls(inputs[:, 1:], target - inputs[:, 0])
        return 1.0, float(extra_weight)
    (eeg_weight, extra_weight), _ = optimize.nnls(inputs, target)
    return float(eeg_weight), float(extra_weight)


def _weight_for_classes(
    probabilities: np.ndarray, effect: np.ndarray, classes: np.ndarray
) -> float:
    """The non-negative weight of the largest likelihood."""
    if np.ptp(effect) == 0:
        return 0.0

    def log_loss(weight_per_sd: float) -> float:
        shifted = _shifted_log_probabilities(probabilities, weight_per_sd * effect / effect.std())
        return -float(shifted[np.arange(len(classes)), classes.astype(int)].mean())

    best = optimize.minimize_scalar(log_loss, bounds=(0, _LARGEST_LOG_ODDS_PER_SD))
    return float(best.x / effect.std())


def _shifted_log_probabilities(probabilities: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """Each class gains `log_odds` over the next faster one."""
    logits = np.log(probabilities.clip(min=_LEAST_PROBABILITY))
    logits += np.outer(log_odds, np.arange(probabilities.shape[1]))
    return special.log_softmax(logits, axis=1)
