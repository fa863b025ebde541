"""The one contract behind which every model sits, and how settings become a model."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, get_type_hints

import numpy as np

from rtlab.config.fitting import Trainer, default_callbacks, default_optimizer
from rtlab.config.parse import checked
from rtlab.config.schema import MODEL_KEYS, Training
from rtlab.config.targets import import_target, instantiate
from rtlab.datamodules.parts import Part
from rtlab.errors import UserError
from rtlab.representations.recipe import REPRESENTATIONS
from rtlab.tasks import make_task

# All that a model has learned, as named numeric arrays. The names are part of the stored format.
State = dict[str, np.ndarray]

# The `classes` of a model that only tells slow from not slow.
BINARY = 2


def _ignore(values: Mapping[str, float], epoch: int) -> None:
    """The log of a fit that nobody tracks."""


@dataclass(frozen=True)
class TrackedRun:
    """The MLflow run that a fit belongs to. `client` is an MlflowClient of its store."""

    client: Any
    id: str


@dataclass(frozen=True)
class Setup:
    """What a model is told before it is fitted or loaded.

    Attributes:
        channels: The names of the channels of its input.
        sfreq: The sampling rate of a waveform, and otherwise of the recordings, in Hz.
        accelerator: The `trainer.accelerator` on which it predicts.
    """

    channels: tuple[str, ...] = ()
    sfreq: float = 0.0
    accelerator: str = "cpu"


@dataclass(frozen=True)
class InitialWeights:
    """The network of `init.run`. The last three fields are set only if its channels differ.

    Attributes:
        state: What it saved.
        freeze: The setting `init.freeze`.
        wider_shape: The shape that one new input would have with one more channel.
        new_from_earlier: (new channels, earlier channels) interpolation weights.
        earlier_from_new: The same in the other direction. Both are None without positions.
    """

    state: State
    freeze: bool | tuple[str, ...] = False
    wider_shape: tuple[int, ...] | None = None
    new_from_earlier: np.ndarray | None = None
    earlier_from_new: np.ndarray | None = None


@dataclass(frozen=True)
class FitContext:
    """What `Model.fit` may need besides its trials.

    Attributes
    ----------
    classes : int
        The number of classes, and 0 for a regression.
    seed : int
        The seed for every random draw.
    trainer : dataclass
        The `trainer.` settings, such as `max_epochs`.
    checkpoint : pathlib.Path or None
        A folder for checkpoints, which is kept when an interrupted run is resumed.
    log : callable
        `log(values, epoch)` adds a point to each named learning curve in MLflow.
    callbacks : mapping
        The `callbacks.` settings.
    optimizer : mapping
        The `optimizer.` settings.
    scheduler : mapping
        The `scheduler.` settings.
    frequency_axis : int or None
        The axis of one trial's input that holds a spectrum's frequencies, if there is one.
    run : TrackedRun or None
        The MLflow run that `log` writes to.
    augment : mapping
        The `datamodule.augment` settings.
    initial : InitialWeights or None
        The weights of `init.run`, or None for a random initialisation.

    Examples
    --------
    >>> def fit(self, train, val, context):
    ...     for epoch in range(context.trainer.max_epochs):
    ...         context.log({"train/loss": self.step(train)}, epoch)
    """

    classes: int = 0
    seed: int = 0
    trainer: Trainer = Trainer()
    checkpoint: Path | None = None
    log: Callable[[Mapping[str, float], int], None] = _ignore
    callbacks: Mapping[str, Any] = field(default_factory=default_callbacks)
    optimizer: Mapping[str, Any] = field(default_factory=default_optimizer)
    scheduler: Mapping[str, Any] = field(default_factory=dict)
    frequency_axis: int | None = None
    run: TrackedRun | None = None
    augment: Mapping[str, Any] = field(default_factory=dict)
    initial: InitialWeights | None = None

    @classmethod
    def of(
        cls,
        settings: Training,
        checkpoint: Path | None = None,
        log: Callable[[Mapping[str, float], int], None] = _ignore,
        run: TrackedRun | None = None,
    ) -> "FitContext":
        """The context that a run's settings ask for."""
        return cls(
            classes=len(make_task(settings.task).classes),
            seed=settings.seed,
            trainer=settings.trainer,
            checkpoint=checkpoint,
            log=log,
            callbacks=settings.callbacks,
            optimizer=settings.optimizer,
            scheduler=settings.scheduler,
            frequency_axis=REPRESENTATIONS[settings.datamodule.name].frequency_axis,
            run=run,
            augment=settings.datamodule.augment,
        )

    def stage(self, name: str, classes: int) -> "FitContext":
        """The context of a model inside another, with a checkpoint and curves under its name."""

        def log(values: Mapping[str, float], epoch: int) -> None:
            renamed = {f"{key}_{name}": value for key, value in values.items()}
            self.log(renamed, epoch)

        checkpoint = None
        if self.checkpoint is not None:
            checkpoint = self.checkpoint / name
        return replace(self, classes=classes, checkpoint=checkpoint, log=log)


class Model(ABC):
    """The base class of every model. Its constructor takes the settings under `model.`.

    Subclass it where `model=torch`, `model=lightning` and `model=sklearn` do not fit.

    Examples
    --------
    >>> class MeanRT(rtlab.Model):
    ...     def fit(self, train, val, context):
    ...         self.mean_ms = train.y.mean(keepdims=True)
    ...
    ...     def predict(self, x):
    ...         return self.mean_ms.repeat(len(x))
    ...
    ...     def save(self):
    ...         return {"mean_ms": self.mean_ms}
    ...
    ...     def load(self, state):
    ...         self.mean_ms = state["mean_ms"]
    """

    # True where cross-validation has set the spread of the predicted RTs. Calibration then keeps
    # it, since the validation trials alone would only estimate it less well.
    slope_is_cross_validated = False

    # The settings whose `_target_` the model builds itself. Any other arrives as an object.
    unbuilt_settings: ClassVar[tuple[str, ...]] = ()
    # Whether it is trained on batches, which `datamodule.augment` may change.
    learns_from_batches = False
    # The memory that a fit needs at least, as a multiple of that of its inputs.
    input_copies: ClassVar[float] = 1
    _setup = Setup()

    @abstractmethod
    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Fit the model.

        Parameters
        ----------
        train : Part
            The training trials.
        val : Part
            The validation trials, for early stopping and for choosing hyperparameters.
        context : FitContext
            The number of classes, the seed and the logger.
        """

    @abstractmethod
    def predict(self, x: np.ndarray) -> np.ndarray:
        """Predict each trial from its own input alone.

        Parameters
        ----------
        x : numpy.ndarray
            (trials, ...) standardised float32 inputs.

        Returns
        -------
        numpy.ndarray
            (trials,) RTs in ms, or (trials, classes) probabilities from fast to slow.
        """

    @abstractmethod
    def save(self) -> State:
        """Return all that was learned, as a dict of numeric arrays."""

    @abstractmethod
    def load(self, state: State) -> None:
        """Restore the model from the dict that `save` returned."""

    def predict_for(self, x: np.ndarray, subjects: Sequence[str]) -> np.ndarray:
        """`predict`, given the name of each trial's subject, which most models do not need."""
        return self.predict(x)

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the (trials,) most probable classes, given (trials, classes) probabilities."""
        return probabilities.argmax(axis=1)

    def set_up(self, setup: Setup) -> None:
        """Called before `fit` and before `load`."""
        self._setup = setup

    def suits_one_core(self, trainer: Trainer) -> bool:
        """Whether folds end sooner in parallel, on a core each, than in turn on all cores."""
        return True

    def uses_gpu(self, trainer: Trainer) -> bool:
        """Whether a fit opens a GPU, which several processes should not do at once."""
        return False

    def parameter_count(self) -> float:
        """The number of fitted parameters, or NaN where that has no clear meaning."""
        return math.nan


def nest(**states: State) -> State:
    """Several states as one, in which the array `key` of the state `name` is `name/key`."""
    nested = {}
    for name, state in states.items():
        for key, array in state.items():
            nested[f"{name}/{key}"] = array
    return nested


def unnest(nested: State, name: str) -> State:
    """The state that `nest` was given as `name`."""
    prefix = f"{name}/"
    state = {}
    for key, array in nested.items():
        if key.startswith(prefix):
            state[key.removeprefix(prefix)] = array
    return state


def make_model(settings: Mapping[str, Any]) -> Model:
    """An unfitted model from the `model.` settings, of the class that their `_target_` names.

    Nothing but a Model is called, whatever a model folder says.
    """
    model_class = _import_model_class(str(settings["_target_"]))
    arguments = {key: value for key, value in settings.items() if key not in MODEL_KEYS}

    # Only the built-in classes are known to state their types and ranges.
    built_in_class = next(base for base in model_class.mro() if _is_built_in(base))
    hints = get_type_hints(built_in_class, include_extras=True)
    for key in arguments.keys() & hints.keys():
        arguments[key] = checked(hints[key], arguments[key], f"model.{key}")
    unbuilt = {key: arguments.pop(key) for key in model_class.unbuilt_settings if key in arguments}
    return instantiate({"_target_": settings["_target_"], **arguments}, "model", keywords=unbuilt)


def _is_built_in(model_class: type) -> bool:
    return model_class.__module__.startswith("rtlab.")


def _import_model_class(target: str) -> type[Model]:
    imported = import_target(target, "model._target_")
    is_model = isinstance(imported, type) and issubclass(imported, Model)
    if not is_model or inspect.isabstract(imported):
        raise UserError(
            f"model._target_={target} must be a subclass of rtlab.Model, "
            "with fit, predict, save and load, or of rtlab.Network, with build. "
            "For other classes use model=torch, model=lightning or model=sklearn."
        )
    return imported
