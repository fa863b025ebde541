"""Ordinary least squares."""

from dataclasses import dataclass

import numpy as np

from rtlab.models.classical.base import LinearScoreModel, flat
from rtlab.models.classical.ridge import ridge_path
from rtlab.models.contract import FitContext, Part, State
from rtlab.models.within import with_centred_inputs

# The least penalty that keeps the equations solvable. It picks the smallest of equally good
# weights.
_ALPHA_PER_TRIAL = 1e-6


@dataclass
class Linear(LinearScoreModel):
    """Least squares. A classifier regresses the class's number and takes the nearest class."""

    input_copies = 5  # it works in float64

    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        train, _ = with_centred_inputs(train, val, context)
        x = flat(train.x).astype(float)
        y = train.y[:, None].astype(float)
        alphas = np.array([_ALPHA_PER_TRIAL * len(x)])
        path_weights, path_biases = ridge_path(x, y, train.weights, alphas)
        weights = path_weights[:, 0]
        bias = path_biases[0]
        if not context.classes:
            return {"weights": weights, "bias": bias}

        # The class k nearest to a prediction p has the largest -(p - k)². That ranks the classes
        # as 2kp - k² does, which is linear in the inputs.
        k = np.arange(context.classes)
        return {"weights": weights * 2 * k, "bias": bias * 2 * k - k**2}
