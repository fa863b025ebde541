"""Three views of the band covariances, each learned from what varies within recordings, and averaged."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from rtlab.models.classical.base import ArrayModel, softmax
from rtlab.models.classical.linear import best_ridge
from rtlab.models.classical.riemann import reference_points, shrink, tangent_vectors
from rtlab.models.contract import FitContext, Part, State


def deviations(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Rows less their recording's mean. Otherwise a model spends itself on telling a few people apart."""
    centred = values.copy()
    for group in np.unique(groups):
        centred[groups == group] -= values[groups == group].mean(axis=0)
    return centred


def comodulation_filters(x: np.ndarray, target: np.ndarray, shrinkage: float) -> np.ndarray:
    """(bands, channels, 2): the spatial filters whose power falls and rises most with the target (SPoC).

    Each covariance is scaled to unit trace first, so that no artefact or loud recording decides.
    """
    from scipy.linalg import eigh

    scale = 1 / (np.einsum("nbcc->nb", x) + 1e-12)
    mean, moved = (
        np.einsum("nb,nbcd->bcd", scale * w[:, None], x) / len(x) for w in (np.ones(len(x)), target)
    )
    return np.array(
        [
            eigh(own, base)[1][:, [0, -1]]
            for own, base in zip(moved, shrink(mean, shrinkage), strict=True)
        ]
    )


@dataclass
class Ensemble(ArrayModel):
    """Ridge regressions on log band powers, on tangent vectors, and on the log power behind spatial filters."""

    shrinkage: Annotated[float, (1e-4, 1)] = 0.1

    def _views(self, x: np.ndarray) -> list[np.ndarray]:
        filters = self.state["filters"]
        powers = (np.einsum("nbcc->nbc", x), ((x @ filters) * filters).sum(axis=2))
        logs = [np.log(power.reshape(len(x), -1).clip(1e-9)).astype(np.float32) for power in powers]
        return [*logs, tangent_vectors(x, self.state["references"], self.shrinkage)]

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        parts = (train, val)
        goals = [
            deviations(p.y.astype(float) if context.classes else np.log(p.y.clip(1)), p.groups)
            for p in parts
        ]
        self.state = {
            "references": reference_points(train.x, self.shrinkage),
            "filters": comodulation_filters(train.x, goals[0] * train.weights, self.shrinkage),
        }
        views, weights = [self._views(part.x) for part in parts], []
        for pair in zip(*views, strict=True):
            own = [
                replace(p, x=deviations(x, p.groups), y=y)
                for p, x, y in zip(parts, pair, goals, strict=True)
            ]
            member = best_ridge(own[0], own[1], 0, None)["weights"][:, 0]
            weights.append(
                member / ((own[1].x @ member).std() or np.inf)
            )  # each member gets an equal voice
        self.state["weights"] = np.concatenate(weights).astype(float)
        scores = [np.hstack(own) @ self.state["weights"] for own in views]
        self.state |= (
            _class_head(scores, parts, context.classes)
            if context.classes
            else _ms_head(scores, parts)
        )

    def predict(self, x: np.ndarray) -> np.ndarray:
        out = (np.hstack(self._views(x)) @ self.state["weights"])[:, None] * self.state[
            "slopes"
        ] + self.state["biases"]
        return out[:, 0] if out.shape[1] == 1 else softmax(out)


def _ms_head(scores: list[np.ndarray], parts: tuple[Part, Part]) -> State:
    x, y = (deviations(values, parts[0].groups) for values in (scores[0], parts[0].y))
    slope = max(x @ y, 0) / (x @ x or 1)
    return {
        "slopes": np.array([slope]),
        "biases": np.array([parts[0].y.mean() - slope * scores[0].mean()]),
    }


def _class_head(scores: list[np.ndarray], parts: tuple[Part, Part], classes: int) -> State:
    """Linear discriminants on the score, whose class means come from within recordings and so keep its direction."""
    score, y, weights = (
        np.concatenate(own) for own in (scores, [p.y for p in parts], [p.weights for p in parts])
    )
    within = np.concatenate(
        [deviations(own, part.groups) for own, part in zip(scores, parts, strict=True)]
    )
    shares = np.bincount(y, weights, classes)
    means, variance = np.bincount(y, weights * within, classes) / shares, score.var() or 1
    slopes = means / variance
    return {"slopes": slopes, "biases": np.log(shares) - slopes * (score.mean() + means / 2)}
