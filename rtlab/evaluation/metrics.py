"""Metrics from sums over groups of trials, so that a bootstrap only has to reweigh the groups.

A frame has a row a trial: `subject, recording, onset_s, rt_ms` and the task's prediction columns; for a model also
`eeg_score, fold, wait_s, previous_rt_ms`.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.evaluation.partial import p_value, residuals

RESAMPLES = 1000
SUBJECTS_FOR_BOOTSTRAP = 8
LOWER_IS_BETTER = ("rmse_ms", "mae_ms", "nrmse", "p_value")
Values = dict[str, np.ndarray]


def _ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
    return np.divide(
        top,
        bottom,
        out=np.full(np.broadcast(top, bottom).shape, float(otherwise)),
        where=bottom > 0,
    )


def _products(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.c_[x * x, y * y, x * y]


def _correlation(sums: np.ndarray) -> np.ndarray:
    """From Σx², Σy² and Σxy. A constant prediction correlates at 0; with constant RTs there is no answer."""
    xx, yy, xy = sums.T
    return np.where(
        yy > 1e-9, _ratio(xy, np.sqrt(np.where(xx > 1e-16 * yy, xx * yy, 0).clip(0)), 0), np.nan
    )


class Scores:
    """`groups` numbers each trial's group from 0. `under(weights)` gives the metrics for each row of group weights."""

    def __init__(
        self, frame: pd.DataFrame, classes: Sequence[str], groups: np.ndarray, exact: bool = True
    ) -> None:
        self.groups, self.count, self.classes = groups, int(groups.max()) + 1, len(classes)
        rt_ms, level = (
            frame["rt_ms"].to_numpy(float),
            frame["p_slow" if classes else "predicted_ms"].to_numpy(float),
        )
        recording = pd.factorize(frame["recording"])[0]
        within = [
            own - (np.bincount(recording, own) / np.bincount(recording))[recording]
            for own in (level, rt_ms)
        ]
        terms = {"trials": np.ones((len(frame), 1)), "r_within": _products(*within)}
        self.parts = residuals(frame) if "eeg_score" in frame else None
        if self.parts is not None:
            terms["r_partial"] = np.zeros((len(frame), 3))
            for part in self.parts:
                terms["r_partial"][part.rows] = _products(part.score, part.rt)
        if "lower_ms" in frame:
            terms["coverage"] = (
                frame["rt_ms"]
                .between(frame["lower_ms"], frame["upper_ms"])
                .to_numpy(float)[:, None]
            )
        if not classes:
            x, y = level - level.mean(), rt_ms - rt_ms.mean()
            terms["moments"] = np.c_[
                _products(x, y), x, y, (level - rt_ms) ** 2, np.abs(level - rt_ms)
            ]
        self.sums = {
            name: np.column_stack([np.bincount(groups, c) for c in own.T])
            for name, own in terms.items()
        }
        if classes:
            true, called = (
                pd.Index(classes).get_indexer(frame[name])
                for name in ("true_class", "predicted_class")
            )
            self.sums["confusion"] = self._tally(true * len(classes) + called, len(classes) ** 2)
            for index, name in enumerate(classes):
                rank = np.unique(frame[f"p_{name}"].to_numpy(float), return_inverse=True)[1]
                rank = rank if exact or rank.max() < 512 else rank * 512 // (rank.max() + 1)
                self.sums[f"ranks{index}"] = self._tally(
                    2 * rank + (true == index), 2 * int(rank.max()) + 2
                )

    def _tally(self, cells: np.ndarray, width: int) -> np.ndarray:
        return (
            np.bincount(self.groups * width + cells, minlength=self.count * width)
            .reshape(-1, width)
            .astype(float)
        )

    def under(self, weights: np.ndarray) -> Values:
        sums = {name: weights @ own for name, own in self.sums.items()}
        trials = sums["trials"][:, 0]
        values = self._of_classes(sums) if self.classes else _of_regression(sums["moments"], trials)
        values |= {
            name: _correlation(sums[name]) for name in ("r_within", "r_partial") if name in sums
        }
        return values | (
            {"coverage": sums["coverage"][:, 0] / trials} if "coverage" in sums else {}
        )

    def _of_classes(self, sums: Values) -> Values:
        """Macro means as scikit-learn takes them: over the classes that occur or are called."""
        counts = sums["confusion"].reshape(-1, self.classes, self.classes)
        hits, true, called = np.einsum("bkk->bk", counts), counts.sum(2), counts.sum(1)
        present = ((true + called) > 0).sum(1)
        areas = []
        for index in range(self.classes):
            others, own = sums[f"ranks{index}"][:, 0::2], sums[f"ranks{index}"][:, 1::2]
            areas.append(
                _ratio((own * (others.cumsum(1) - others / 2)).sum(1), own.sum(1) * others.sum(1))
            )
        return {
            "accuracy": hits.sum(1) / true.sum(1),
            "balanced_accuracy": _ratio(hits, true, 0).sum(1) / (true > 0).sum(1),
            "precision": _ratio(hits, called, 0).sum(1) / present,
            "recall": _ratio(hits, true, 0).sum(1) / present,
            "f1": _ratio(2 * hits, true + called, 0).sum(1) / present,
            "roc_auc": _ratio(np.nansum(areas, axis=0), np.isfinite(areas).sum(0)),
        }


def _of_regression(moments: np.ndarray, trials: np.ndarray) -> Values:
    x, y, squared, absolute = moments[:, 3:].T
    centred = moments[:, :3] - _products(x, y) / trials[:, None]
    return {
        "r": _correlation(centred),
        "rmse_ms": np.sqrt(squared / trials),
        "mae_ms": absolute / trials,
        "nrmse": np.sqrt(_ratio(squared, centred[:, 1].round(9))),
    }


def score(frame: pd.DataFrame, classes: Sequence[str], mutual: float = 0.0) -> dict[str, float]:
    """Every metric of a frame. One that its trials cannot give is NaN."""
    scores = Scores(frame, classes, np.zeros(len(frame), int))
    values = {name: float(own[0]) for name, own in scores.under(np.ones((1, 1))).items()}
    return values if scores.parts is None else values | {"p_value": p_value(scores.parts, mutual)}


def score_subjects(frame: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    codes, subjects = pd.factorize(frame["subject"])
    values = Scores(frame, classes, codes, exact=False).under(np.eye(len(subjects)))
    means = frame.groupby(codes)["rt_ms"].mean().to_numpy()
    return pd.DataFrame(
        {"subject": subjects, "trials": np.bincount(codes), "mean_rt_ms": means, **values}
    )


def resample(frame: pd.DataFrame, classes: Sequence[str]) -> Values:
    """The metrics of RESAMPLES draws of subjects, or of blocks of neighbouring trials where subjects are few.

    Frames of the same trials get the same draws, so their differences are paired.
    """
    groups = pd.factorize(frame["subject"])[0]
    if groups.max() + 1 < SUBJECTS_FOR_BOOTSTRAP:
        by_recording = frame.groupby("recording", sort=False)
        block = (by_recording["onset_s"].rank(method="first") - 1) // np.ceil(
            np.sqrt(len(frame)) / 2
        )
        groups = pd.factorize(by_recording.ngroup() * len(frame) + block)[0]
    count = groups.max() + 1
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    return Scores(frame, classes, groups, exact=False).under(draws.astype(float))


def interval(draws: np.ndarray) -> tuple[float, float]:
    """The middle 95% of the draws, unless most have no value."""
    if np.isfinite(draws).mean() < 0.5:
        return np.nan, np.nan
    low, high = np.nanquantile(draws, [0.025, 0.975])
    return float(low), float(high)
