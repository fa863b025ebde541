"""Fit a pipeline on one fold. Nothing here reads the RT or the signal of a test trial."""

from dataclasses import fields, replace
from functools import partial

import numpy as np
import pandas as pd

from rtlab.config.fitting import Fitting
from rtlab.config.schema import Training
from rtlab.datamodules import balance
from rtlab.datamodules.inputs import Scaler, gather, non_eeg_inputs
from rtlab.datamodules.splits import Fold
from rtlab.errors import UserError
from rtlab.models.contract import FitContext, Model, Part, make_model
from rtlab.models.forest_stage import ForestStage
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.dataset import Dataset
from rtlab.representations.recipe import Recipe
from rtlab.tasks import make_task
from rtlab.tasks.calibration import FoldOutputs
from rtlab.trials.columns import outcomes
from rtlab.trials.windows import TIMING_KEYS

# Enough validation trials to see whether a model keeps the contract.
_TRIALS_TO_CHECK = 64


def fit_pipeline(
    dataset: Dataset,
    fold: Fold,
    settings: Training,
    context: FitContext,
    earlier: Pipeline | None = None,
) -> Pipeline:
    """Fit the scaler and the model on the training trials, and calibrate RTs or lapses.

    `earlier` is the binary pipeline whose scaler and model a forest stage reuses.
    """
    table = fold.blind(dataset.table)
    recipe = dataset.recipe
    trial_ids = _trial_ids(dataset, fold)
    subjects = table["subject"].iloc[fold.train].unique().tolist()

    non_eeg = non_eeg_inputs(table, subjects) if recipe.datamodule.non_eeg else None
    learned_rows = balance.learned_from(fold.train, outcomes(table).to_numpy(), settings)
    x_train = gather(recipe, dataset.windows, learned_rows, non_eeg)
    x_val = gather(recipe, dataset.windows, fold.val, non_eeg)

    model: Model
    if earlier is None:
        scaler = Scaler.fit(x_train, recipe)
        model = new_model(settings)
    else:
        _check_reuse(earlier, recipe, trial_ids["test"], settings)
        settings = _with_router_of(earlier, settings)
        scaler = earlier.scaler
        model = ForestStage(earlier.model, settings.posthoc.threshold_ms, is_fitted=True)

    # `balance=train` has thinned the training trials, so only the validation trials need weights.
    weigh_train = settings.balance == "weights"
    weigh_val = settings.balance in ("weights", "train")
    train = make_part(
        scaler.apply(x_train, recipe), table.iloc[learned_rows], settings, weigh_train
    )
    val = make_part(scaler.apply(x_val, recipe), table.iloc[fold.val], settings, weigh_val)
    model.fit(train, val, context)
    _check_output(model, val.x[:_TRIALS_TO_CHECK], settings)

    pipeline = Pipeline(
        settings=settings,
        recipe=recipe,
        scaler=scaler,
        model=model,
        subjects=subjects,
        simulated=dataset.trials.simulated,
        trial_ids=trial_ids,
        ptp_uv=_typical_ptp_uv(table["ptp_uv"].iloc[fold.train]),
    )
    outputs = FoldOutputs(
        table,
        fold.train,
        fold.val,
        partial(pipeline.raw, dataset.windows, non_eeg=non_eeg),
        settings.data.rt_limits_ms,
        keeps_slope=model.slope_is_cross_validated,
        has_history=settings.personalize == "history",
    )
    return replace(pipeline, calibration=pipeline.task.fit_calibration(outputs))


def new_model(settings: Fitting) -> Model:
    """The unfitted model of the settings, inside a forest stage if they ask for one."""
    model = make_model(settings.model)
    model.predict_on(settings.trainer.accelerator)
    if settings.posthoc.name == "rf":
        return ForestStage(model, settings.posthoc.threshold_ms)
    return model


def make_part(x: np.ndarray, table: pd.DataFrame, settings: Fitting, weigh: bool) -> Part:
    """Join (trials, ...) scaled inputs with the targets from their rows of the trials' table.

    With `weigh`, trials of a rare class or RT count for more. Otherwise all count the same.
    """
    outcome = outcomes(table)
    weights = np.ones(len(table))
    if weigh:
        weights = balance.weights(outcome.to_numpy(), make_task(settings.task))

    if settings.personalize == "history":
        # The level will come from the history, so every recording is moved to the same one.
        recording_mean_ms = outcome.groupby(table["recording"]).transform("mean")
        outcome = outcome - recording_mean_ms + outcome.mean()

    y = make_task(settings.task).targets(outcome.to_numpy(copy=True))
    groups = table["scan"].to_numpy(copy=True)
    return Part(x, y, weights, groups)


def _trial_ids(dataset: Dataset, fold: Fold) -> dict[str, list[str]]:
    rows_of_part = {"train": fold.train, "val": fold.val, "test": fold.test}
    trial_ids = {}
    for part, rows in rows_of_part.items():
        trial_ids[part] = dataset.trials.trial_ids(dataset.table.iloc[rows])
    return trial_ids


def _typical_ptp_uv(ptp_uv: pd.Series) -> float:
    """The median, but never zero: the amplitudes of new recordings are divided by it."""
    median_uv = float(ptp_uv.median())
    if median_uv == 0:
        return 1.0
    return median_uv


def _with_router_of(earlier: Pipeline, settings: Training) -> Training:
    """The settings with the model and the threshold of an earlier binary run."""
    threshold_ms = earlier.settings.task.thresholds_ms[0]
    posthoc = replace(settings.posthoc, threshold_ms=threshold_ms)
    return replace(settings, model=earlier.settings.model, posthoc=posthoc)


def _check_reuse(
    earlier: Pipeline, recipe: Recipe, test_ids: list[str], settings: Training
) -> None:
    """Refuse a router that is not binary, reads other inputs, or has seen the test trials."""
    run = settings.posthoc.run
    earlier_task = earlier.settings.task.name
    if earlier_task != "binary":
        raise UserError(
            f"posthoc.run={run} is a run of task={earlier_task}. It must be of task=binary."
        )

    differing = []
    for field in fields(recipe):
        if getattr(earlier.recipe, field.name) != getattr(recipe, field.name):
            differing.append(field.name)
    for name in TIMING_KEYS:
        if getattr(earlier.settings.data, name) != getattr(settings.data, name):
            differing.append(name)
    if differing:
        raise UserError(
            f"posthoc.run={run} read its input otherwise, in: {', '.join(differing)}. "
            "Use that run's settings."
        )

    fitted_on = {*earlier.trial_ids["train"], *earlier.trial_ids["val"]}
    seen = fitted_on.intersection(test_ids)
    if seen:
        raise UserError(
            f"posthoc.run={run} was fitted on {len(seen)} of this run's {len(test_ids)} "
            "test trials. Use the same data, split and seed as that run, or drop posthoc.run."
        )


def _check_output(model: Model, x: np.ndarray, settings: Fitting) -> None:
    """Refuse a model, such as a user's own, whose predictions break the contract."""
    outputs = np.asarray(model.predict(x), float)
    n_classes = len(make_task(settings.task).classes)
    wanted_shape = (len(x), n_classes) if n_classes else (len(x),)
    n_not_finite = np.sum(~np.isfinite(outputs))
    if outputs.shape != wanted_shape or n_not_finite > 0:
        raise UserError(
            f"model={settings.model.get('name')} must predict finite values of shape "
            f"{wanted_shape} for task={settings.task.name}, but gave shape {outputs.shape}, "
            f"with {n_not_finite} not finite."
        )
