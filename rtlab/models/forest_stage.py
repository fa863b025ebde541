"""`posthoc=rf`: a regression made of a binary classifier and two regressors."""

from dataclasses import replace

import numpy as np

from rtlab.config.fitting import Fitting, Posthoc, Trainer
from rtlab.errors import UserError
from rtlab.models.classical.trees import RandomForest
from rtlab.models.contract import (
    BINARY,
    FitContext,
    Model,
    Part,
    Setup,
    State,
    make_model,
    nest,
    unnest,
)
from rtlab.models.personal import PersonalModels


class ForestStage(Model):
    """A classifier sends each trial to the forest of the fast trials or to that of the slow ones.

    From Chowdhury et al. (2020), Sensors 20:6090. That the forests read the classifier's own input
    is rtlab's choice.

    Attributes:
        router: The binary classifier.
        settings: The `posthoc.` settings: the threshold, and the forest or another estimator.
        is_fitted: Whether the router comes from an earlier run, and is left as it is.
    """

    def __init__(self, router: Model, settings: Posthoc, is_fitted: bool = False) -> None:
        self.router = router
        self.threshold_ms = settings.threshold_ms
        self.is_fitted = is_fitted
        self.learns_from_batches = router.learns_from_batches
        self.fast_forest = _regressor(settings)
        self.slow_forest = _regressor(settings)

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Fit the router, and each forest on the trials whose true RT is on its side."""
        is_slow = train.y > self.threshold_ms
        if is_slow.all() or not is_slow.any():
            raise UserError(
                f"All training targets lie on one side of {self.threshold_ms:g} ms. "
                "Move posthoc.threshold_ms."
            )
        if not self.is_fitted:
            router_context = context.stage("router", BINARY)
            self.router.fit(self._slow_or_not(train), self._slow_or_not(val), router_context)
        self.fast_forest.fit(train.where(~is_slow), val, context)
        self.slow_forest.fit(train.where(is_slow), val, context)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, each from the forest that the router chooses."""
        probabilities = self.router.predict(x)
        called_slow = self.router.decide(probabilities) == 1
        slow_ms = self.slow_forest.predict(x)
        fast_ms = self.fast_forest.predict(x)
        return np.where(called_slow, slow_ms, fast_ms)

    def set_up(self, setup: Setup) -> None:
        """Only the router may need it."""
        self.router.set_up(setup)

    def suits_one_core(self, trainer: Trainer) -> bool:
        """As its router does."""
        return self.router.suits_one_core(trainer)

    def uses_gpu(self, trainer: Trainer) -> bool:
        """As its router does."""
        return self.router.uses_gpu(trainer)

    def save(self) -> State:
        """The states of the router and of both forests."""
        return nest(
            router=self.router.save(),
            fast=self.fast_forest.save(),
            slow=self.slow_forest.save(),
        )

    def load(self, state: State) -> None:
        """Take back what `save` gave."""
        self.router.load(unnest(state, "router"))
        self.fast_forest.load(unnest(state, "fast"))
        self.slow_forest.load(unnest(state, "slow"))

    def _slow_or_not(self, part: Part) -> Part:
        is_slow = part.y > self.threshold_ms
        return replace(part, y=is_slow.astype(np.int64))


def new_model(settings: Fitting, setup: Setup) -> Model:
    """The unfitted model of the settings, inside the stages that they ask for."""

    def make_member() -> Model:
        model = make_model(settings.model)
        return ForestStage(model, settings.posthoc) if settings.posthoc.name == "rf" else model

    model = PersonalModels(make_member) if settings.personalize == "fit" else make_member()
    model.set_up(setup)
    return model


def _regressor(settings: Posthoc) -> Model:
    if not settings.estimator:
        return RandomForest(
            settings.n_estimators,
            settings.min_samples_leaf,
            settings.max_features,
            settings.max_depth,
        )
    from rtlab.models.classical.estimator import PosthocEstimator  # it imports scikit-learn

    return PosthocEstimator(settings.estimator)
