"""Filter-bank covariances in the tangent space, under a linear head."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from rtlab.config.schema import Positive
from rtlab.models.classical.base import ScoreModel
from rtlab.models.classical.linear import best_ridge
from rtlab.models.contract import FitContext, Part, State
from rtlab.parallel import map_chunks


def shrink(covariances: np.ndarray, share: float) -> np.ndarray:
    """Towards the identity of the same trace, which makes singular and flat windows positive definite."""
    size = covariances.shape[-1]
    level = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None].astype(float) / size
    return (1 - share) * covariances.astype(float) + (share * level + 1e-9) * np.eye(size)


def tangent_vectors(x: np.ndarray, references: np.ndarray, shrinkage: float) -> np.ndarray:
    """(trials, bands, channels, channels) covariances to (trials, bands × pairs), each band at its reference."""
    from pyriemann.geometry.tangentspace import tangent_space

    def vectors(part: np.ndarray) -> np.ndarray:
        bands = [
            tangent_space(shrink(part[:, band], shrinkage), point)
            for band, point in enumerate(references)
        ]
        return np.hstack(bands).astype(np.float32)

    return map_chunks(vectors, x)


def reference_points(x: np.ndarray, shrinkage: float) -> np.ndarray:
    """Each band's log-Euclidean mean, over at most 500 evenly spread trials."""
    from pyriemann.geometry.mean import mean_logeuclid

    sample = shrink(x[:: len(x) // 500 + 1], shrinkage)
    return np.array([mean_logeuclid(sample[:, band]) for band in range(x.shape[1])])


@dataclass
class Riemann(ScoreModel):
    shrinkage: Annotated[float, (1e-4, 1)] = 0.1
    alpha: Positive | None = None

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        references = reference_points(train.x, self.shrinkage)
        train, val = (
            replace(part, x=tangent_vectors(part.x, references, self.shrinkage))
            for part in (train, val)
        )
        return {"references": references} | best_ridge(train, val, context.classes, self.alpha)

    def _scores(self, x: np.ndarray) -> np.ndarray:
        state = self.state
        return (
            tangent_vectors(x, state["references"], self.shrinkage) @ state["weights"].astype(float)
            + state["bias"]
        )
