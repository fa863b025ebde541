"""Ridge regression, which the linear, Riemannian and ensemble models also build on."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from rtlab.config.hints import Positive
from rtlab.errors import UserError
from rtlab.models.classical.base import LinearScoreModel, divisor, flat
from rtlab.models.contract import FitContext, Part, State
from rtlab.models.within import with_centred_inputs

# The solver holds a square matrix whose side is the number of inputs or of trials, if fewer.
MAX_GRAM_SIDE = 20_000

# The penalties to try, as multiples of the inputs' total variance.
_RELATIVE_ALPHAS = np.geomspace(0.03, 100, 6)

# Enough for the order of magnitude of that variance.
_TRIALS_FOR_VARIANCE = 500


@dataclass
class Ridge(LinearScoreModel):
    """Least squares with a penalty of `alpha` × Σ weights². None: chosen on validation."""

    alpha: Positive | None = None

    input_copies = 3

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        train, val = with_centred_inputs(train, val, context)
        return best_ridge(train, val, context.classes, self.alpha)


def best_ridge(train: Part, val: Part, classes: int, alpha: float | None) -> State:
    """A ridge regression at `alpha`, or else at the penalty with the least error on `val`.

    With `classes` of 0 its one output is `y`. Otherwise it has an output a class, whose target is
    1 for the trials of that class and 0 for the rest.

    Returns (inputs, outputs) `weights` and an (outputs,) `bias`.
    """
    x_train = flat(train.x)
    alphas = np.array([alpha]) if alpha else _candidate_alphas(x_train)
    weights, biases = ridge_path(x_train, _targets(train.y, classes), train.weights, alphas)

    predicted = np.tensordot(flat(val.x), weights, 1) + biases  # (trials, alphas, outputs)
    true = _targets(val.y, classes)[:, None]
    squared_errors = ((predicted - true) ** 2).sum(axis=2)
    best = np.argmin(val.weights @ squared_errors)
    return {"weights": weights[:, best], "bias": biases[best]}


def ridge_path(
    x: np.ndarray, y: np.ndarray, trial_weights: np.ndarray, alphas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Ridge regressions of (trials, outputs) `y` on (trials, inputs) `x`, one for each alpha.

    This is scikit-learn's Ridge with its Cholesky solver, whose import takes longer than the fit.
    Returns (inputs, alphas, outputs) weights and (alphas, outputs) biases.
    """
    if min(x.shape) > MAX_GRAM_SIDE:
        raise UserError(
            f"A linear model takes up to {MAX_GRAM_SIDE:,} inputs or trials, not {x.shape}. "
            "Use fewer data.channels."
        )

    shares = (trial_weights / trial_weights.sum()).astype(x.dtype)
    x_mean = shares @ x
    y_mean = np.average(y, axis=0, weights=trial_weights)
    roots = np.sqrt(trial_weights)[:, None]
    x = x - x_mean
    x *= roots.astype(x.dtype)
    y = ((y - y_mean) * roots).astype(x.dtype)

    # (XᵀX + αI)⁻¹ Xᵀy equals Xᵀ(XXᵀ + αI)⁻¹ y, so the smaller of the two products will do.
    n_trials, n_inputs = x.shape
    if n_inputs <= n_trials:
        weights = _solve_penalized(x.T @ x, x.T @ y, alphas)
    else:
        weights = np.tensordot(x.T, _solve_penalized(x @ x.T, y, alphas), 1)
    biases = y_mean - np.tensordot(x_mean, weights, 1)
    return weights, biases.astype(x.dtype)


def _solve_penalized(gram: np.ndarray, right_sides: np.ndarray, alphas: np.ndarray) -> np.ndarray:
    """(side, alphas, outputs): (gram + αI)⁻¹ times the (side, outputs) `right_sides`."""
    diagonal = gram.diagonal().copy()
    solutions = []
    for alpha in alphas:
        np.fill_diagonal(gram, diagonal + alpha)
        try:
            solutions.append(linalg.cho_solve(linalg.cho_factor(gram.T), right_sides))
        except linalg.LinAlgError:  # the penalty is lost in rounding, and the matrix is singular
            solutions.append(linalg.pinvh(gram) @ right_sides)
    return np.stack(solutions, axis=1)


def _candidate_alphas(x: np.ndarray) -> np.ndarray:
    variances = x[:_TRIALS_FOR_VARIANCE].var(axis=0)
    total_variance = float(np.mean(variances)) * x.shape[1]
    return divisor(total_variance) * _RELATIVE_ALPHAS


def _targets(y: np.ndarray, classes: int) -> np.ndarray:
    """(trials, outputs): each class as a column of ones and zeros, or `y` as the only column."""
    if classes:
        return np.eye(classes)[y]
    return y[:, None]
