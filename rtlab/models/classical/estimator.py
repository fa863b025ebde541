"""`model=sklearn`: any scikit-learn estimator or Pipeline, stored with skops."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import skops.io
from scipy.special import softmax
from sklearn.base import is_classifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from rtlab.config.targets import import_target, instantiate, is_known_kind, target_of
from rtlab.errors import UserError, one_line
from rtlab.models.classical.base import best_temperature, flat, unequal_weights
from rtlab.models.contract import FitContext, Model, Part, State
from rtlab.models.within import with_equal_targets

# The key of the state that holds the bytes of the skops file.
_STORED = "estimator.skops"
# Fitted estimators hold instances of these libraries' inner classes, such as the nodes of a tree.
_INNER_CLASSES = ("sklearn.", "scipy.interpolate.", "scipy.sparse.", "numpy.dtype")


@dataclass
class Estimator(Model):
    """A regressor or a classifier with scikit-learn's interface.

    Attributes:
        estimator: Its `_target_` and its arguments.
        flatten: Whether it gets (trials, inputs), or the shape that the datamodule gives.
    """

    estimator: dict[str, Any] = field(default_factory=dict)
    flatten: bool = True

    unbuilt_settings = ("estimator",)
    setting = "model.estimator"  # what messages call it

    def __post_init__(self) -> None:
        target_of(self.estimator, self.setting)
        self.temperature = np.ones(1)

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Fit on `train`. `val` turns a classifier's scores into probabilities, if it has none."""
        self.fitted = self._unfitted(context)
        weights_argument = _weights_argument(self.fitted)
        if unequal_weights(train.weights) is not None and not weights_argument:
            raise UserError(
                f"{self._label} takes no sample_weight, which balance=weights needs. "
                "Use balance=train."
            )
        train = with_equal_targets(train, context)
        weights = unequal_weights(train.weights)
        keywords = {weights_argument: weights} if weights_argument and weights is not None else {}
        try:
            self.fitted.fit(self._inputs(train.x), train.y, **keywords)
        except (ValueError, TypeError) as error:
            raise UserError(
                f"{self._label} cannot be fitted to inputs of shape {self._inputs(train.x).shape}: "
                f"{one_line(error)}\nmodel.flatten and `datamodule` decide that shape."
            ) from error
        if context.classes and not hasattr(self.fitted, "predict_proba"):
            self.temperature = np.array([best_temperature(self._scores(val.x), val)])

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities."""
        if not is_classifier(self.fitted):
            return np.ravel(self.fitted.predict(self._inputs(x))).astype(float)
        if hasattr(self.fitted, "predict_proba"):
            return self.fitted.predict_proba(self._inputs(x))
        return softmax(self._scores(x) / self.temperature, axis=1)

    def save(self) -> State:
        """The bytes of the estimator's skops file, and the temperature."""
        try:
            stored = skops.io.dumps(self.fitted)
        except Exception as error:
            raise UserError(
                f"{self._label} cannot be stored with skops: {one_line(error)}\n"
                "It may hold only arrays, plain values, estimators and functions with a name."
            ) from error
        return {_STORED: np.frombuffer(stored, np.uint8), "temperature": self.temperature}

    def load(self, state: State) -> None:
        """Take back what `save` gave. `unknown_types` must have been asked first."""
        stored = state[_STORED].tobytes()
        self.fitted = skops.io.loads(stored, trusted=skops.io.get_untrusted_types(data=stored))
        self.temperature = state["temperature"]

    @property
    def _label(self) -> str:
        return f"{self.setting}._target_={self.estimator['_target_']}"

    def _unfitted(self, context: FitContext) -> Any:
        """The estimator, in which each `random_state` that is not set is the run's seed."""
        estimator = instantiate(self.estimator, self.setting)
        if not all(hasattr(estimator, name) for name in ("fit", "predict", "__sklearn_tags__")):
            raise UserError(f"{self._label} must be a scikit-learn estimator that can predict.")
        if is_classifier(estimator) != bool(context.classes):
            needed = "a classifier" if context.classes else "a regressor"
            raise UserError(f"{self._label} must be {needed} here. Change it, or change `task`.")

        seeds = {
            name: context.seed
            for name, value in estimator.get_params().items()
            if name.rpartition("__")[2] == "random_state" and value is None
        }
        return estimator.set_params(**seeds)

    def _inputs(self, x: np.ndarray) -> np.ndarray:
        return flat(x) if self.flatten else x.astype(float)  # MNE and pyRiemann need 64 bits

    def _scores(self, x: np.ndarray) -> np.ndarray:
        """(trials, classes), for a classifier without probabilities."""
        if not hasattr(self.fitted, "decision_function"):
            return np.eye(len(self.fitted.classes_))[self.fitted.predict(self._inputs(x))]
        scores = self.fitted.decision_function(self._inputs(x))
        return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores


class PosthocEstimator(Estimator):
    """The regressor of the post-hoc stage."""

    setting = "posthoc.estimator"


def unknown_types(stored: bytes) -> list[str]:
    """The functions and classes of no known kind that loading this skops file would import."""
    unknown = []
    for name in skops.io.get_untrusted_types(data=stored):
        imported = import_target(name, "A stored estimator's type")
        is_inner_class = isinstance(imported, type) and name.startswith(_INNER_CLASSES)
        if not (is_inner_class or is_known_kind(imported)):
            unknown.append(name)
    return unknown


def _weights_argument(estimator: Any) -> str | None:
    """The name under which `fit` takes the trials' weights, if it does."""
    if isinstance(estimator, Pipeline):
        name, last_step = estimator.steps[-1]
        argument = _weights_argument(last_step)
        return argument and f"{name}__{argument}"
    return "sample_weight" if has_fit_parameter(estimator, "sample_weight") else None
