"""A linear classifier fitted by stochastic gradient descent."""

from dataclasses import dataclass

import numpy as np

from rtlab.config.hints import Count, Positive
from rtlab.models.classical.base import LinearScoreModel, flat
from rtlab.models.contract import BINARY, FitContext, Part, State
from rtlab.models.within import with_centred_inputs


@dataclass
class SGD(LinearScoreModel):
    """The hinge loss with an L2 penalty of `alpha`, and weights averaged over the steps."""

    alpha: Positive = 1.0
    epochs: Count = 20

    input_copies = 2

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        from sklearn.linear_model import SGDClassifier

        estimator = SGDClassifier(
            alpha=self.alpha,
            max_iter=self.epochs,
            tol=None,
            average=True,
            random_state=context.seed,
        )
        train, _ = with_centred_inputs(train, val, context)
        estimator.fit(flat(train.x), train.y, sample_weight=train.weights)
        weights = estimator.coef_.T
        bias = estimator.intercept_

        if context.classes == BINARY:
            # scikit-learn scores only the slow class. The fast one gets the opposite score.
            signs = np.array([-1, 1])
            weights = weights * signs
            bias = bias * signs
        return {"weights": weights, "bias": bias}
