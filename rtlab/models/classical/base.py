"""What the scikit-learn models share: they are fitted by scikit-learn, and kept and run as plain arrays."""

from abc import abstractmethod

import numpy as np

from rtlab.models.contract import FitContext, Model, Part, State


def flat(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), -1)


def softmax(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


class ArrayModel(Model):
    state: State

    def save(self) -> State:
        return self.state

    def load(self, state: State) -> None:
        self.state = state


class ScoreModel(ArrayModel):
    """A model that gives RTs or a score for each class. Scores become probabilities at the validation's temperature."""

    @abstractmethod
    def _learn(self, train: Part, val: Part, context: FitContext) -> State: ...

    @abstractmethod
    def _scores(self, x: np.ndarray) -> np.ndarray:
        """(trials, 1) RTs, or (trials, classes) scores."""

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        self.state = self._learn(train, val, context)
        if context.classes:
            scores = self._scores(val.x).astype(float)
            candidates = np.geomspace(0.1, 100, 31) * (np.ptp(scores, axis=1).mean() or 1)
            losses = [
                -np.log(softmax(scores / t)[np.arange(len(scores)), val.y] + 1e-9) @ val.weights
                for t in candidates
            ]
            self.state["temperature"] = candidates[[np.argmin(losses)]]

    def predict(self, x: np.ndarray) -> np.ndarray:
        scores = self._scores(x).astype(float)
        return (
            softmax(scores / self.state["temperature"])
            if "temperature" in self.state
            else scores[:, 0]
        )
