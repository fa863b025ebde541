"""Linear models, and the support vector machine, which is linear in its kernel."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from rtlab.config.schema import Count, Positive
from rtlab.errors import UserError
from rtlab.models.classical.base import ScoreModel, flat
from rtlab.models.contract import FitContext, Part, State

MAX_SVM_TRIALS = 15_000
MAX_GRAM_SIDE = 20_000


def ridge_path(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, alphas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weights (inputs, alphas, targets) and biases (alphas, targets) for (trials, targets) `y`."""
    from sklearn.linear_model import Ridge as Estimator

    if min(x.shape) > MAX_GRAM_SIDE:
        raise UserError(
            f"A linear model takes up to {MAX_GRAM_SIDE:,} inputs or trials, not {x.shape}. Use fewer data.channels."
        )
    estimator = Estimator(np.repeat(alphas, y.shape[1]), solver="cholesky")
    estimator.fit(x, np.tile(y, len(alphas)), None if np.ptp(weights) == 0 else weights)
    shape = (len(alphas), y.shape[1])
    return np.atleast_2d(estimator.coef_).T.reshape(-1, *shape), np.reshape(
        estimator.intercept_, shape
    )


def best_ridge(train: Part, val: Part, classes: int, alpha: float | None) -> State:
    """A ridge regression on the RT or on each class, at `alpha` or else at the one that validates best."""
    x, held = flat(train.x), flat(val.x)
    y, truth = (np.eye(classes)[part.y] if classes else part.y[:, None] for part in (train, val))
    size = float(np.mean(x[:500].var(axis=0))) * x.shape[1] or 1.0
    weights, biases = ridge_path(
        x, y, train.weights, np.array([alpha]) if alpha else size * np.geomspace(0.03, 100, 6)
    )
    errors = (np.tensordot(held, weights, 1) + biases - truth[:, None]) ** 2
    best = np.argmin(val.weights @ errors.sum(axis=2))
    return {"weights": weights[:, best], "bias": biases[best]}


class _LinearModel(ScoreModel):
    def _scores(self, x: np.ndarray) -> np.ndarray:
        return flat(x) @ self.state["weights"].astype(float) + self.state["bias"]


@dataclass
class Linear(_LinearModel):
    """Least squares. A classifier regresses the class's number and takes the nearest class."""

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        x = flat(train.x).astype(float)
        # The least penalty that keeps the equations solvable; it picks the smallest of equally good weights.
        weights, bias = ridge_path(
            x, train.y[:, None].astype(float), train.weights, np.array([1e-6 * len(x)])
        )
        if not context.classes:
            return {"weights": weights[:, 0], "bias": bias[0]}
        k = np.arange(context.classes)  # -(p - k)² ranks the classes as 2kp - k² does
        return {"weights": weights[:, 0] * 2 * k, "bias": bias[0] * 2 * k - k**2}


@dataclass
class Ridge(_LinearModel):
    alpha: Positive | None = None

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        return best_ridge(train, val, context.classes, self.alpha)


@dataclass
class SGD(_LinearModel):
    """Stochastic gradient descent on the hinge loss, with averaged weights."""

    alpha: Positive = 1.0
    epochs: Count = 20

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        from sklearn.linear_model import SGDClassifier

        estimator = SGDClassifier(
            alpha=self.alpha,
            max_iter=self.epochs,
            tol=None,
            average=True,
            random_state=context.seed,
        )
        estimator.fit(flat(train.x), train.y, sample_weight=train.weights)
        sides = np.array([-1, 1]) if context.classes == 2 else 1
        return {"weights": estimator.coef_.T * sides, "bias": estimator.intercept_ * sides}


def _rbf(x: np.ndarray, others: np.ndarray, gamma: float) -> np.ndarray:
    kernel = np.empty((len(x), len(others)))
    for start in range(0, len(x), 1000):
        part = x[start : start + 1000]
        distances = (
            np.vecdot(part, part)[:, None] + np.vecdot(others, others) - 2 * (part @ others.T)
        )
        kernel[start : start + 1000] = np.exp(-gamma * distances.clip(0))
    return kernel


@dataclass
class SVM(ScoreModel):
    """An RBF machine: support vector regression on the standardised RT, or each class against the rest."""

    C: Positive = 1.0
    epsilon: Annotated[float, (0, None)] = 0.1

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        from sklearn.svm import SVC, SVR

        x = flat(train.x)
        if len(x) > MAX_SVM_TRIALS:
            raise UserError(
                f"model=svm takes up to {MAX_SVM_TRIALS:,} training trials, not {len(x):,}. Use model=ridge."
            )
        gamma = 1 / (float(x.var()) * x.shape[1] or 1)
        kernel = _rbf(x, x, gamma)  # by matrix products, which libsvm's own kernel does not use
        duals, bias = np.zeros((len(x), max(context.classes, 1))), np.zeros(max(context.classes, 1))
        for index in range(len(bias)):
            mean, spread = (0.0, 1.0) if context.classes else (train.y.mean(), train.y.std() or 1)
            if context.classes:
                machine = SVC(kernel="precomputed", C=self.C).fit(
                    kernel, train.y == index, train.weights
                )
            else:
                machine = SVR(kernel="precomputed", C=self.C, epsilon=self.epsilon)
                machine.fit(kernel, (train.y - mean) / spread, train.weights)
            duals[machine.support_, index] = machine.dual_coef_[0] * spread
            bias[index] = machine.intercept_[0] * spread + mean
        used = duals.any(axis=1)
        return {"vectors": x[used], "duals": duals[used], "bias": bias, "gamma": np.array([gamma])}

    def _scores(self, x: np.ndarray) -> np.ndarray:
        state = self.state
        return (
            _rbf(flat(x), state["vectors"], float(state["gamma"][0])) @ state["duals"]
            + state["bias"]
        )
