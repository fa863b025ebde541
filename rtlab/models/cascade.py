"""Three classes from two binary networks in a row."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np

from rtlab.config.fitting import Trainer
from rtlab.config.hints import Positive
from rtlab.models.contract import BINARY, FitContext, Model, Part, Setup, State, nest, unnest
from rtlab.models.networks.network import Network
from rtlab.models.networks.papers import CNN1D, FCNN

_BACKBONES: dict[str, type[Network]] = {"cnn1d": CNN1D, "fcnn": FCNN}

# The classes are fast (0), medium (1) and slow.
_SLOW = 2

# Above this, the first network calls a trial slow.
_EVEN_ODDS = 0.5


@dataclass
class Cascade(Model):
    """One network calls a trial slow or not; a second calls what is not slow fast or medium.

    From Chowdhury et al. (2020), Sensors 20:6090. Training the second network only on the trials
    that are truly not slow is rtlab's choice.
    """

    backbone: Literal["cnn1d", "fcnn"] = "cnn1d"
    lr: Positive = 3e-4
    weight_decay: Annotated[float, (0, None)] = 0.01
    dropout: Annotated[float, (0, 0.95)] = 0.2
    loss: dict[str, Any] | None = None  # None: the cross-entropy

    unbuilt_settings = ("loss",)
    learns_from_batches = True

    def __post_init__(self) -> None:
        network_class = _BACKBONES[self.backbone]
        loss = self.loss or Network.loss
        self.first = network_class(self.lr, self.weight_decay, self.dropout, loss)
        self.second = network_class(self.lr, self.weight_decay, self.dropout, loss)

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Fit the first network on all trials, and the second on the fast and medium ones."""
        self.first.fit(_slow_or_not(train), _slow_or_not(val), context.stage("first", BINARY))

        train_not_slow = train.where(train.y < _SLOW)
        val_not_slow = val.where(val.y < _SLOW)
        if len(val_not_slow.y) == 0:
            val_not_slow = train_not_slow
        self.second.fit(train_not_slow, val_not_slow, context.stage("second", BINARY))

    def suits_one_core(self, trainer: Trainer) -> bool:
        """As its networks do."""
        return self.first.suits_one_core(trainer)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials, 3) probabilities of fast, medium and slow."""
        p_not_slow, p_slow = self.first.predict(x).T
        p_fast_and_medium = p_not_slow[:, None] * self.second.predict(x)
        return np.column_stack([p_fast_and_medium, p_slow])

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """Slow if the first network says so, else the second's class: not always the likeliest."""
        is_slow = probabilities[:, _SLOW] > _EVEN_ODDS
        fast_or_medium = probabilities[:, :_SLOW].argmax(axis=1)
        return np.where(is_slow, _SLOW, fast_or_medium)

    def set_up(self, setup: Setup) -> None:
        """Both networks get it."""
        self.first.set_up(setup)
        self.second.set_up(setup)

    def uses_gpu(self, trainer: Trainer) -> bool:
        """As its networks do."""
        return self.first.uses_gpu(trainer)

    def parameter_count(self) -> float:
        """That of both networks."""
        return self.first.parameter_count() + self.second.parameter_count()

    def save(self) -> State:
        """The weights of both networks."""
        return nest(first=self.first.save(), second=self.second.save())

    def load(self, state: State) -> None:
        """Take back what `save` gave."""
        self.first.load(unnest(state, "first"))
        self.second.load(unnest(state, "second"))


def _slow_or_not(part: Part) -> Part:
    is_slow = part.y == _SLOW
    return replace(part, y=is_slow.astype(np.int64))
