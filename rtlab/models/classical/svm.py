"""The support vector machine, with a radial basis function (RBF) kernel."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC, SVR

from rtlab.config.hints import Positive
from rtlab.errors import UserError
from rtlab.models.classical.base import ScoreModel, divisor, flat
from rtlab.models.contract import FitContext, Part, State
from rtlab.models.within import with_equal_targets

# The kernel of all training trials with each other is held in memory.
MAX_SVM_TRIALS = 15_000


@dataclass
class SVM(ScoreModel):
    """Support vector regression on the standardised RT, or each class against the rest.

    `C` weighs the errors against the margin. A regression ignores errors under `epsilon` SDs.
    """

    C: Positive = 1.0
    epsilon: Annotated[float, (0, None)] = 0.1

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        train = with_equal_targets(train, context)
        x = flat(train.x)
        if len(x) > MAX_SVM_TRIALS:
            raise UserError(
                f"model=svm takes up to {MAX_SVM_TRIALS:,} training trials, not {len(x):,}. "
                "Use model=ridge."
            )

        total_variance = float(x.var()) * x.shape[1]
        gamma = 1 / divisor(total_variance)  # scikit-learn's gamma="scale"
        kernel = rbf_kernel(x, gamma=gamma).astype(float)
        if context.classes:
            duals, bias = self._fit_classes(kernel, train, context.classes)
        else:
            duals, bias = self._fit_rt(kernel, train)

        is_support_vector = duals.any(axis=1)
        return {
            "vectors": x[is_support_vector],
            "duals": duals[is_support_vector],
            "bias": bias,
            "gamma": np.array([gamma]),
        }

    def _fit_classes(
        self, kernel: np.ndarray, train: Part, classes: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """(trials, classes) dual coefficients and (classes,) biases."""
        duals = np.zeros((len(kernel), classes))
        bias = np.zeros(classes)
        for index in range(classes):
            machine = SVC(kernel="precomputed", C=self.C)
            machine.fit(kernel, train.y == index, train.weights)
            duals[machine.support_, index] = machine.dual_coef_[0]
            bias[index] = machine.intercept_[0]
        return duals, bias

    def _fit_rt(self, kernel: np.ndarray, train: Part) -> tuple[np.ndarray, np.ndarray]:
        """(trials, 1) dual coefficients and a (1,) bias, both scaled back to ms."""
        mean_ms = train.y.mean()
        sd_ms = divisor(train.y.std())
        machine = SVR(kernel="precomputed", C=self.C, epsilon=self.epsilon)
        machine.fit(kernel, (train.y - mean_ms) / sd_ms, train.weights)

        duals = np.zeros((len(kernel), 1))
        duals[machine.support_, 0] = machine.dual_coef_[0] * sd_ms
        bias = machine.intercept_ * sd_ms + mean_ms
        return duals, bias

    def _scores(self, x: np.ndarray) -> np.ndarray:
        gamma = float(self.state["gamma"][0])
        kernel = np.zeros((len(x), 0))  # a constant RT leaves no support vector
        if len(self.state["vectors"]):
            kernel = rbf_kernel(flat(x), self.state["vectors"], gamma)
        return kernel @ self.state["duals"] + self.state["bias"]
