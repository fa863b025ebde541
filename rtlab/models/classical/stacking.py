"""Ridge regressions within recordings, and their stacking weights.

The weights come from non-negative least squares on out-of-fold predictions (Breiman, 1996).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rtlab.models.classical.base import divisor
from rtlab.models.classical.ridge import ridge_path
from rtlab.models.contract import Part

_FOLDS = 3

# The penalties to try, as multiples of the inputs' sum of squares within recordings.
_RELATIVE_ALPHAS = np.geomspace(1e-4, 1, 5)

# A member's correlation counts as far as it exceeds this many standard errors.
_THRESHOLD_SES = 2

# A ridge penalty on the standardised members, so that members which agree share their weight.
_STACKING_PENALTY = 1.0

# Computes the (trials, inputs) features of all training trials. Its argument is the (trials,)
# weights of those whose targets it may learn from, with 0 for the others.
Features = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Member:
    """One ridge regression, whose output is `features @ weights + bias`.

    Attributes:
        weights: (inputs,).
        bias: Gives the training trials a mean output of zero.
        held_out: (trials,) each training trial's output, from a fit that did not see it.
    """

    weights: np.ndarray
    bias: float
    held_out: np.ndarray


def deviations(values: np.ndarray, groups: np.ndarray, level_share: float = 0.0) -> np.ndarray:
    """(trials, ...) values less the mean of their recording, which `groups` numbers.

    Otherwise a model mostly learns to tell a few people apart. `level_share` of that mean is
    left in.
    """
    centred = values.copy()
    for group in np.unique(groups):
        in_group = groups == group
        centred[in_group] -= (1 - level_share) * values[in_group].mean(axis=0)
    return centred


def fit_member(features: Features, train: Part, level_share: float) -> Member:
    """The ridge whose held-out outputs correlate best with `train.y`, which is within recordings.

    The inputs keep `level_share` of their recordings' levels and the target none, so the ridge
    avoids what merely differs between people.
    """
    fold_of_trial = _folds(train.groups)
    held_out = np.zeros((len(train.y), len(_RELATIVE_ALPHAS)))
    for fold in np.unique(fold_of_trial):
        is_seen = fold_of_trial != fold
        inputs = features(train.weights * is_seen)
        seen = replace(train, x=inputs).where(is_seen)
        weights, biases = _ridges(seen, level_share, _RELATIVE_ALPHAS)
        held_out[~is_seen] = inputs[~is_seen] @ weights + biases

    standard, _ = _standardised(held_out, train)
    best = np.argmax((train.weights * train.y) @ standard)
    whole = replace(train, x=features(train.weights))
    weights, biases = _ridges(whole, level_share, _RELATIVE_ALPHAS[[best]])
    return Member(weights[:, 0].astype(float), float(biases[0]), held_out[:, best])


def stacking_weights(unseen: Part, by_default: np.ndarray) -> np.ndarray:
    """(members,) factors ≥ 0 for the (trials, members) outputs in `x`, none fitted to its trial.

    If no member is better than chance, those of the mask `by_default` get equal weights.
    """
    from scipy.optimize import nnls

    outputs, sds = _standardised(unseen.x, unseen)
    target, _ = _standardised(unseen.y[:, None], unseen)
    shares = unseen.weights / unseen.weights.sum()
    standard_error = np.linalg.norm(shares)
    reduced_correlations = (shares * target[:, 0]) @ outputs - _THRESHOLD_SES * standard_error
    among_members = (outputs.T * shares) @ outputs + _STACKING_PENALTY * np.eye(len(sds))

    # Least squares with these normal equations, through their square root.
    root = np.linalg.cholesky(among_members)
    factors, _ = nnls(root.T, np.linalg.solve(root, reduced_correlations))
    if not factors.any():
        return by_default / sds
    return factors / sds


def _folds(groups: np.ndarray) -> np.ndarray:
    """(trials,) fold numbers, in runs: whole recordings where there are many, else stretches."""
    places = np.argsort(np.argsort(groups, kind="stable"))
    return places * _FOLDS // len(groups)


def _ridges(
    part: Part, level_share: float, relative_alphas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(inputs, alphas) weights and (alphas,) biases."""
    sum_of_squares = float(np.linalg.norm(deviations(part.x, part.groups))) ** 2
    alphas = divisor(sum_of_squares) * relative_alphas
    inputs = deviations(part.x, part.groups, level_share)
    path, _ = ridge_path(inputs, part.y[:, None], part.weights, alphas)
    weights = path[..., 0]
    return weights, -part.x.mean(axis=0) @ weights


def _standardised(columns: np.ndarray, part: Part) -> tuple[np.ndarray, np.ndarray]:
    """(trials, columns) as z scores within the part's recordings, and their (columns,) SDs."""
    within = deviations(columns, part.groups)
    variances = np.average(within**2, axis=0, weights=part.weights)
    sds = np.array([divisor(sd) for sd in np.sqrt(variances)])
    return within / sds, sds
