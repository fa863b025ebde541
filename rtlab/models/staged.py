"""Models made of models: the cascade, and the forest stage."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np

from rtlab import models
from rtlab.config.schema import Positive
from rtlab.errors import UserError
from rtlab.models.classical.trees import RandomForest
from rtlab.models.contract import FitContext, Model, Part, State, nest, unnest


def _binary(part: Part, upper: np.ndarray) -> Part:
    return replace(part, y=upper.astype(np.int64))


@dataclass
class Cascade(Model):
    """One binary network calls a trial slow or not; a second calls what is not slow fast or medium."""

    backbone: Literal["cnn1d", "fcnn"] = "cnn1d"
    lr: Positive = 3e-4
    weight_decay: Annotated[float, (0, None)] = 0.01
    dropout: Annotated[float, (0, 0.95)] = 0.2

    def __post_init__(self) -> None:
        kind = getattr(models, self.backbone.upper())
        self.first, self.second = (kind(self.lr, self.weight_decay, self.dropout) for _ in range(2))

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        self.first.fit(
            *(_binary(part, part.y == 2) for part in (train, val)), context.stage("first", 2)
        )
        rest = [part.where(part.y < 2) for part in (train, val if (val.y < 2).any() else train)]
        self.second.fit(*rest, context.stage("second", 2))

    def predict(self, x: np.ndarray) -> np.ndarray:
        first = self.first.predict(x)
        return np.c_[first[:, :1] * self.second.predict(x), first[:, 1]]

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        return np.where(probabilities[:, 2] > 0.5, 2, probabilities[:, :2].argmax(axis=1))

    def save(self) -> State:
        return nest(first=self.first.save(), second=self.second.save())

    def load(self, state: State) -> None:
        self.first.load(unnest(state, "first"))
        self.second.load(unnest(state, "second"))


class ForestStage(Model):
    """A binary classifier sends each trial to the forest of the fast trials or to that of the slow ones."""

    def __init__(self, router: Model, threshold_ms: float, is_fitted: bool = False) -> None:
        self.router, self.threshold_ms, self.is_fitted = router, threshold_ms, is_fitted
        self.forests = {"fast": RandomForest(), "slow": RandomForest()}

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        slow = train.y > self.threshold_ms
        if slow.all() or not slow.any():
            raise UserError(
                f"All training targets lie on one side of {self.threshold_ms:g} ms. Move posthoc.threshold_ms."
            )
        if not self.is_fitted:
            self.router.fit(
                _binary(train, slow),
                _binary(val, val.y > self.threshold_ms),
                context.stage("router", 2),
            )
        self.forests["fast"].fit(train.where(~slow), val, context)
        self.forests["slow"].fit(train.where(slow), val, context)

    def predict(self, x: np.ndarray) -> np.ndarray:
        slow = self.router.decide(self.router.predict(x)) == 1
        return np.where(slow, self.forests["slow"].predict(x), self.forests["fast"].predict(x))

    def save(self) -> State:
        return nest(
            router=self.router.save(),
            **{name: forest.save() for name, forest in self.forests.items()},
        )

    def load(self, state: State) -> None:
        for name, model in {"router": self.router, **self.forests}.items():
            model.load(unnest(state, name))
