"""Filter-bank covariances in the tangent space, under a linear head."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from rtlab.config.hints import Positive
from rtlab.models.classical.base import ScoreModel, flat
from rtlab.models.classical.ridge import best_ridge
from rtlab.models.contract import FitContext, Part, State
from rtlab.models.within import with_centred_inputs
from rtlab.representations.slow_potentials import covariances_and_slow, without_drifts
from rtlab.runtime.parallel import map_chunks

# Added to every variance, since a flat window has no trace to shrink towards.
_LEAST_VARIANCE = 1e-9

# A reference need only lie amid the trials, and each trial costs an eigendecomposition.
_MAX_REFERENCE_TRIALS = 500


@dataclass
class Riemann(ScoreModel):
    """A ridge regression on the tangent vectors of (trials, bands, channels, channels) inputs.

    The tangent space is that of Barachant et al. (2012). `shrinkage` is the share of `shrink`, and
    `alpha` the ridge's penalty, which is chosen on validation if None.
    """

    shrinkage: Annotated[float, (1e-4, 1)] = 0.1
    alpha: Positive | None = None

    input_copies = 2

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        covariances, _ = covariances_and_slow(train.x)
        references = reference_points(covariances, self.shrinkage)
        train = replace(train, x=self._vectors(train.x, references))
        val = replace(val, x=self._vectors(val.x, references))
        train, val = with_centred_inputs(train, val, context)
        head = best_ridge(train, val, context.classes, self.alpha)
        return {"references": references, **head}

    def _scores(self, x: np.ndarray) -> np.ndarray:
        vectors = self._vectors(x, self.state["references"])
        weights = self.state["weights"].astype(float)
        return vectors @ weights + self.state["bias"]

    def _vectors(self, x: np.ndarray, references: np.ndarray) -> np.ndarray:
        """(trials, inputs): the tangent vectors, and then the slow potentials if there are any."""
        covariances, slow = covariances_and_slow(x)
        tangents = tangent_vectors(covariances, references, self.shrinkage)
        return np.hstack([tangents, flat(without_drifts(slow))])


def shrink(covariances: np.ndarray, share: float) -> np.ndarray:
    """Move (..., channels, channels) covariances by `share` towards the identity of equal trace.

    That makes those of singular and flat windows positive definite.
    """
    from sklearn.covariance import shrunk_covariance

    least_variances = _LEAST_VARIANCE * np.eye(covariances.shape[-1])
    return shrunk_covariance(covariances.astype(float), share) + least_variances


def reference_points(covariances: np.ndarray, shrinkage: float) -> np.ndarray:
    """(bands, channels, channels): each band's log-Euclidean mean, over evenly spread trials."""
    from pyriemann.geometry.mean import mean_logeuclid

    n_trials, n_bands = covariances.shape[:2]
    step = n_trials // _MAX_REFERENCE_TRIALS + 1
    sample = shrink(covariances[::step], shrinkage)
    return np.array([mean_logeuclid(sample[:, band]) for band in range(n_bands)])


def tangent_vectors(
    covariances: np.ndarray, references: np.ndarray, shrinkage: float
) -> np.ndarray:
    """(trials, bands, channels, channels) covariances as (trials, bands × pairs), float32.

    Each band is mapped to the tangent space at its own reference. The pairs of channels include
    each channel with itself.
    """
    from pyriemann.geometry.tangentspace import tangent_space

    def vectors_of(chunk: np.ndarray) -> np.ndarray:
        shrunk = shrink(chunk, shrinkage)  # all bands at once, since each call checks its input
        band_vectors = [
            tangent_space(shrunk[:, band], reference) for band, reference in enumerate(references)
        ]
        return np.hstack(band_vectors).astype(np.float32)

    return map_chunks(vectors_of, covariances)
