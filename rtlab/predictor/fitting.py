"""Fit a pipeline on one fold. Nothing here reads the RT or the signal of a test trial."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rtlab.config.schema import Fitting, Training
from rtlab.datamodules import balance
from rtlab.datamodules.inputs import Scaler, gather, non_eeg_inputs
from rtlab.datamodules.splits import Fold
from rtlab.datamodules.tasks import targets
from rtlab.errors import UserError
from rtlab.models.contract import FitContext, Model, Part, make_model
from rtlab.models.staged import ForestStage
from rtlab.predictor.calibration import fit_gain, fit_line, fit_spread
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.dataset import Dataset
from rtlab.representations.stored import StoredWindows
from rtlab.trials.history import History
from rtlab.trials.spread import Spread


def new_model(settings: Fitting) -> Model:
    model = make_model(settings.model)
    return (
        ForestStage(model, settings.posthoc.threshold_ms)
        if settings.posthoc.name == "rf"
        else model
    )


def make_part(x: np.ndarray, trials: pd.DataFrame, settings: Fitting, weigh: bool) -> Part:
    rt_ms = trials["rt_ms"]
    weights = balance.weights(rt_ms.to_numpy(), settings.task) if weigh else np.ones(len(trials))
    if settings.personalize == "history":  # the level will come from the history
        rt_ms = rt_ms - rt_ms.groupby(trials["recording"]).transform("mean") + rt_ms.mean()
    return Part(
        x,
        targets(rt_ms.to_numpy(copy=True), settings.task),
        weights,
        trials["scan"].to_numpy(copy=True),
    )


def _check_reuse(earlier: Pipeline, dataset: Dataset, test_ids: list[str], run: str | None) -> None:
    if earlier.settings.task.name != "binary":
        raise UserError(
            f"posthoc.run={run} is a run of task={earlier.settings.task.name}. It must be of task=binary."
        )
    if earlier.recipe != dataset.recipe:
        differing = [
            name
            for name, value in vars(earlier.recipe).items()
            if value != getattr(dataset.recipe, name)
        ]
        raise UserError(
            f"posthoc.run={run} read its input otherwise, in: {', '.join(differing)}. Use that run's settings."
        )
    if seen := set(test_ids) & {*earlier.trial_ids["train"], *earlier.trial_ids["val"]}:
        raise UserError(
            f"posthoc.run={run} was fitted on {len(seen)} of this run's {len(test_ids)} test trials. "
            "Use the same data, split and seed as that run, or drop posthoc.run."
        )


def _calibrate(pipeline: Pipeline, x: StoredWindows, table: pd.DataFrame, fold: Fold) -> None:
    sample = fold.train[:: len(fold.train) // 2000 + 1]  # enough for a mean
    extra, rt_ms = pipeline.extra_inputs(table), table["rt_ms"].to_numpy()[fold.val]
    if pipeline.settings.personalize == "history":
        pipeline.history = History.fit(table, fold.train)
        pipeline.intercept = float(pipeline.raw(x, sample, extra).mean())
        raw = pipeline.raw_with_history(x, table, fold.val)
        residual_ms = rt_ms - pipeline.history.predict_ms(table)[fold.val]
        pipeline.slope = fit_gain(pipeline.deviations(raw, table)[fold.val], residual_ms)
        pipeline.spread = Spread.fit(pipeline.finish(raw, table)["predicted_ms"][fold.val], rt_ms)
    else:
        val, train = (
            table.iloc[rows].assign(raw=pipeline.raw(x, rows, extra)) for rows in (fold.val, sample)
        )
        if pipeline.settings.task.calibrate:
            pipeline.slope, pipeline.intercept = fit_line(val, train)
        pipeline.spread = fit_spread(val.assign(**pipeline.finish(val["raw"].to_numpy())), train)


def _check_output(model: Model, x: np.ndarray, settings: Training) -> None:
    out, classes = np.asarray(model.predict(x), float), len(settings.task.classes)
    wanted = (len(x), classes) if classes else (len(x),)
    if out.shape != wanted or not np.isfinite(out).all():
        raise UserError(
            f"model={settings.model.get('name')} must predict finite values of shape {wanted} for "
            f"task={settings.task.name}, but gave shape {out.shape}, with {np.sum(~np.isfinite(out))} not finite."
        )


def fit_pipeline(
    dataset: Dataset,
    fold: Fold,
    settings: Training,
    context: FitContext,
    earlier: Pipeline | None = None,
) -> Pipeline:
    """`earlier` is the binary pipeline whose model a forest stage reuses."""
    table, recipe = fold.blind(dataset.table), dataset.recipe
    ids = {name: dataset.trials.trial_ids(table.iloc[rows]) for name, rows in vars(fold).items()}
    subjects = table["subject"].iloc[fold.train].unique().tolist()
    extra = non_eeg_inputs(table, subjects) if recipe.datamodule.non_eeg else None
    learned = balance.learned_from(fold.train, table["rt_ms"].to_numpy(), settings)
    x_train, x_val = (gather(recipe, dataset.windows, rows, extra) for rows in (learned, fold.val))
    if earlier:
        _check_reuse(earlier, dataset, ids["test"], settings.posthoc.run)
        threshold_ms = earlier.settings.task.thresholds_ms[0]
        settings = replace(
            settings,
            model=earlier.settings.model,
            posthoc=replace(settings.posthoc, threshold_ms=threshold_ms),
        )
        scaler, model = earlier.scaler, ForestStage(earlier.model, threshold_ms, is_fitted=True)
    else:
        scaler, model = Scaler.fit(x_train, recipe), new_model(settings)  # type: ignore[assignment]
    train = make_part(
        scaler.apply(x_train, recipe), table.iloc[learned], settings, settings.balance == "weights"
    )
    val = make_part(
        scaler.apply(x_val, recipe),
        table.iloc[fold.val],
        settings,
        settings.balance in ("weights", "train"),
    )
    model.fit(train, val, context)
    _check_output(model, val.x[:64], settings)
    swing_uv = float(table["swing_uv"].iloc[fold.train].median()) or 1.0
    pipeline = Pipeline(
        settings, recipe, scaler, model, subjects, dataset.trials.simulated, ids, swing_uv
    )
    if not settings.task.classes:
        _calibrate(pipeline, dataset.windows, table, fold)
    return pipeline
