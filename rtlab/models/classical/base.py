"""What the classical models share: a state of plain arrays, and scores as probabilities."""

from abc import abstractmethod

import numpy as np
from scipy.special import softmax

from rtlab.config.fitting import Trainer
from rtlab.models.contract import FitContext, Model, Part, State

# The temperatures to try, as multiples of the mean range of a trial's scores.
_RELATIVE_TEMPERATURES = np.geomspace(0.1, 100, 31)

# Keeps the logarithm of a probability finite.
_LEAST_PROBABILITY = 1e-9


class ArrayModel(Model):
    """A model that predicts straight from the arrays that it saves."""

    state: State

    def save(self) -> State:
        """The arrays that `predict` reads."""
        return self.state

    def load(self, state: State) -> None:
        """Take back what `save` gave."""
        self.state = state

    def suits_one_core(self, trainer: Trainer) -> bool:
        """These fits use all cores themselves, and are too short for starting processes."""
        return False


class ScoreModel(ArrayModel):
    """A model that gives RTs, or a score for each class.

    Scores become probabilities by temperature scaling (Guo et al., 2017).
    """

    @abstractmethod
    def _learn(self, train: Part, val: Part, context: FitContext) -> State:
        """The arrays that `_scores` reads."""

    @abstractmethod
    def _scores(self, x: np.ndarray) -> np.ndarray:
        """(trials, 1) RTs in ms, or (trials, classes) scores."""

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Learn the scores from `train`, and a classifier's temperature from `val`."""
        self.state = self._learn(train, val, context)
        if context.classes:
            val_scores = self._scores(val.x).astype(float)
            self.state["temperature"] = np.array([best_temperature(val_scores, val)])

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities."""
        scores = self._scores(x).astype(float)
        is_classifier = "temperature" in self.state
        if is_classifier:
            return softmax(scores / self.state["temperature"], axis=1)
        return scores[:, 0]


class LinearScoreModel(ScoreModel):
    """Scores are the flat inputs times (inputs, outputs) `weights`, plus an (outputs,) `bias`."""

    def _scores(self, x: np.ndarray) -> np.ndarray:
        weights = self.state["weights"].astype(float)
        return flat(x) @ weights + self.state["bias"]

    def parameter_count(self) -> float:
        """The weights and the biases."""
        return self.state["weights"].size + self.state["bias"].size


def best_temperature(scores: np.ndarray, val: Part) -> float:
    """The divisor of (trials, classes) scores that gives the least weighted cross-entropy."""
    mean_range = np.ptp(scores, axis=1).mean()
    temperatures = _RELATIVE_TEMPERATURES * divisor(mean_range)
    rows = np.arange(len(scores))
    losses = []
    for temperature in temperatures:
        probabilities = softmax(scores / temperature, axis=1)
        p_true_class = probabilities[rows, val.y]
        cross_entropy = -np.log(p_true_class + _LEAST_PROBABILITY)
        losses.append(cross_entropy @ val.weights)
    return temperatures[np.argmin(losses)]


def flat(x: np.ndarray) -> np.ndarray:
    """(trials, ...) inputs as (trials, inputs)."""
    return x.reshape(len(x), -1)


def divisor(spread: float) -> float:
    """A range, SD or variance that is safe to divide by: 1 where nothing varies."""
    if spread == 0:
        return 1.0
    return spread


def unequal_weights(weights: np.ndarray) -> np.ndarray | None:
    """Trials' weights for scikit-learn: None if they are all the same."""
    if np.ptp(weights) == 0:
        return None
    return weights
