"""The one contract behind which every model sits."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from rtlab.config.parse import checked
from rtlab.config.schema import MODEL_KEYS, Trainer
from rtlab.errors import UserError, did_you_mean, listing

State = dict[str, np.ndarray]


@dataclass(frozen=True)
class Part:
    """Training or validation trials.

    `x` is the scaled input, float32, a row a trial. `y` is the RT in ms, or the index of the class. `weights` have a
    mean of one, and `groups` numbers each trial's recording.
    """

    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    groups: np.ndarray

    def where(self, chosen: np.ndarray) -> "Part":
        return Part(self.x[chosen], self.y[chosen], self.weights[chosen], self.groups[chosen])


def _ignore(values: Mapping[str, float], epoch: int) -> None:
    """The log of a fit that nobody tracks."""


@dataclass(frozen=True)
class FitContext:
    """`classes` is the number of classes, and 0 for a regression. `log(values, epoch)` draws a learning curve.

    `checkpoint` is a folder in which an interrupted fit finds again what it left, or None.
    """

    classes: int = 0
    seed: int = 0
    trainer: Trainer = Trainer()  # noqa: RUF009
    checkpoint: Path | None = None
    log: Callable[[Mapping[str, float], int], None] = _ignore

    def stage(self, name: str, classes: int) -> "FitContext":
        """The context of a model inside another."""
        return replace(
            self,
            classes=classes,
            checkpoint=self.checkpoint and self.checkpoint / name,
            log=lambda values, epoch: self.log(
                {f"{key}_{name}": value for key, value in values.items()}, epoch
            ),
        )


class Model(ABC):
    """A model. Its constructor takes the settings of its YAML file."""

    @abstractmethod
    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Learn from `train`. `val` may stop the fit or choose among candidates."""

    @abstractmethod
    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities. No row may depend on another."""

    @abstractmethod
    def save(self) -> State:
        """All that was learned, as named numeric arrays."""

    @abstractmethod
    def load(self, state: State) -> None:
        """Take back what `save` gave."""

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """The class of each row of probabilities."""
        return probabilities.argmax(axis=1)


def nest(**states: State) -> State:
    return {
        f"{name}/{key}": value for name, state in states.items() for key, value in state.items()
    }


def unnest(state: State, name: str) -> State:
    return {
        key.removeprefix(f"{name}/"): value
        for key, value in state.items()
        if key.startswith(f"{name}/")
    }


def make_model(settings: Mapping[str, Any]) -> Model:
    """Build the class that `_target_` names. Nothing but a Model is called, whatever a model folder says."""
    target = str(settings["_target_"])
    module, _, name = target.rpartition(".")
    try:
        kind = getattr(import_module(module), name)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise UserError(
            f"model._target_={target} cannot be imported: {error}. Install its package, or set PYTHONPATH."
        ) from None
    if not (isinstance(kind, type) and issubclass(kind, Model)) or inspect.isabstract(kind):
        raise UserError(
            f"model._target_={target} must be a subclass of rtlab.Model, with fit, predict, save and load."
        )
    arguments = {key: value for key, value in settings.items() if key not in MODEL_KEYS}
    signature = inspect.signature(kind)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        close = "".join(
            did_you_mean(key, signature.parameters)
            for key in arguments.keys() - signature.parameters.keys()
        )
        raise UserError(
            f"model={settings.get('name')}: {error}.{close} It takes {listing(signature.parameters)}."
        ) from None
    if kind.__module__.startswith("rtlab."):  # whose constructors state their ranges
        hints = get_type_hints(kind, include_extras=True)
        arguments = {
            key: checked(hints[key], value, f"model.{key}") for key, value in arguments.items()
        }
    return kind(**arguments)
