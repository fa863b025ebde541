"""`init.run`: the weights of an earlier run as the start of a fit."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rtlab.config.schema import Training
from rtlab.errors import ImpossibleError, UserError
from rtlab.io.recordings.channels import nearest_weights
from rtlab.models.contract import FitContext, InitialWeights
from rtlab.predictor.pipeline import Pipeline, unfitted_model
from rtlab.representations.recipe import Recipe
from rtlab.tasks.calibration import Calibration, FoldOutputs
from rtlab.trials.windows import TIMING_KEYS

if TYPE_CHECKING:
    from rtlab.models.networks.transfer import CarriedLayers


def initial_weights(earlier: Pipeline, recipe: Recipe, settings: Training) -> InitialWeights:
    """The earlier network's weights, with the maps between its channels and those of `recipe`."""
    state = earlier.model.save()
    if recipe.channels == earlier.recipe.channels:
        return InitialWeights(state, settings.init.freeze)
    one_trial = np.zeros((1, *recipe.shape), np.float32)
    wider_recipe, x = recipe.only_channels(one_trial, (*recipe.channels, recipe.channels[0]))
    return InitialWeights(
        state,
        settings.init.freeze,
        wider_shape=wider_recipe.arrange(x).shape[1:],
        new_from_earlier=_interpolation(earlier.recipe, recipe),
        earlier_from_new=_interpolation(recipe, earlier.recipe),
    )


def carried_layers(earlier: Pipeline, recipe: Recipe, settings: Training) -> "CarriedLayers":
    """Which layers the fits will take from the earlier run. One that cannot serve is refused."""
    from rtlab.models.networks.neural_model import NeuralModel

    model = unfitted_model(settings, recipe)
    trained = earlier.settings
    run = f"init.run={settings.init.run}"
    if not isinstance(earlier.model, NeuralModel):
        raise UserError(f"{run} is a run of {trained.title}. It must hold a single network.")
    same_class = trained.model["_target_"] == settings.model["_target_"]
    if not (same_class and trained.datamodule.name == recipe.datamodule.name):
        raise ImpossibleError(
            f"{run} has model={trained.model.get('name')} datamodule={trained.datamodule.name}. "
            "Use the same."
        )
    if not isinstance(model, NeuralModel):
        raise ImpossibleError(f"{run} starts a single network. Drop posthoc and personalize=fit.")
    if settings.split.val_fraction == 0 and trained.task.name != settings.task.name:
        raise ImpossibleError(
            f"split.val_fraction=0 takes the calibration of {run}, which is of "
            f"task={trained.task.name}. Use that task, or keep some validation trials."
        )

    shape = recipe.arrange(np.zeros((1, *recipe.shape), np.float32)).shape[1:]
    initial = initial_weights(earlier, recipe, settings)
    return model.try_initial_weights(shape, FitContext.of(settings), initial)


def calibration_without_validation(
    pipeline: Pipeline, outputs: FoldOutputs, earlier: Pipeline | None
) -> Calibration:
    """No slope, and the earlier run's spread of errors: the training trials would understate it."""
    # A calibration is fitted on two parts. Only what it takes from both together is kept.
    outputs = replace(outputs, train=outputs.train[::2], val=outputs.train[1::2])
    calibration = replace(pipeline.task, calibrate=False).fit_calibration(outputs)
    return replace(calibration, spread=earlier.calibration.spread) if earlier else calibration


def count_fitted_on(earlier: Pipeline, trial_ids: list[str], settings: Training) -> int:
    """How many of these trials the earlier run, or any that it started from, was fitted on.

    A trial's id holds the end of its window. Where the two runs place their windows differently,
    every trial of a recording that was fitted on counts.
    """
    fitted_ids = earlier.fitted_ids
    if all(getattr(earlier.settings.data, k) == getattr(settings.data, k) for k in TIMING_KEYS):
        return sum(trial_id in fitted_ids for trial_id in trial_ids)
    fitted_signals = {trial_id.partition(":")[0] for trial_id in fitted_ids}
    return sum(trial_id.partition(":")[0] in fitted_signals for trial_id in trial_ids)


def _interpolation(source: Recipe, target: Recipe) -> np.ndarray | None:
    """(target's channels, source's channels) weights, or None if a needed position is unknown.

    A channel that both have is itself, and any other is a mean of the nearest.
    """
    rows = []
    for name, position in zip(target.channels, target.positions, strict=True):
        if name in source.channels:
            rows.append(np.eye(len(source.channels))[source.channels.index(name)])
        elif position and any(source.positions):
            rows.append(nearest_weights(position, source.positions))
        else:
            return None
    return np.array(rows)
