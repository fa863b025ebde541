"""Checks across settings, made before any data is read."""

import glob
import re

from rtlab.config.schema import Data, Settings
from rtlab.errors import ImpossibleError, UserError, listing
from rtlab.files import absolute

VAL_METRICS = [
    f"val/{name}"
    for name in ("r_partial", "r_within", "p_value", "r", "rmse_ms", "mae_ms", "nrmse", "coverage", "accuracy",
                 "balanced_accuracy", "precision", "recall", "f1", "roc_auc")
]  # fmt: skip


def check_path(data: Data) -> None:
    if data.path and not absolute(data.path).exists() and not glob.has_magic(data.path):
        raise UserError(
            f"data.path: {absolute(data.path)} does not exist. Give a file, a folder, a glob or a BIDS root."
        )


def check_data(data: Data) -> None:
    check_path(data)
    if data.path is None and data.source:
        raise UserError(
            f"This preset needs its recordings. Download them from {data.source}, then add data.path=FOLDER."
        )
    if data.path is None and (data.stimulus or data.rt_column or data.log):
        raise UserError("Markers are set but data.path is not. Add data.path=FILE_OR_FOLDER.")
    lowest, highest = data.rt_limits_ms
    if lowest >= highest:
        raise UserError(
            f"data.rt_min_ms ({lowest:g}) must be under data.rt_max_ms ({highest:g}). Both are in ms."
        )
    if data.log and not data.rt_column:
        raise UserError(
            "data.log needs data.rt_column, the name of the log's column of reaction times."
        )
    if data.path and data.window_s == "wait" and not data.start:
        raise UserError(
            "data.window_s=wait runs from the start marker. Add data.start=MARKER, or set data.window_s=auto."
        )
    try:
        re.compile(data.subject_pattern or "")
    except re.error as error:
        raise UserError(f"data.subject_pattern is not a regular expression: {error}.") from None


def check_training(settings: Settings) -> None:
    check_data(settings.data)
    task = settings.task
    if "_target_" not in settings.model:
        raise UserError(
            f"model={settings.model.get('name')} has no `_target_`. Its YAML file must name the class."
        )
    wanted = {"regression": 0, "binary": 1}.get(task.name, 2)
    if wanted and (
        len(task.thresholds_ms) != wanted
        or sorted(set(task.thresholds_ms)) != list(task.thresholds_ms)
    ):
        example = "[500]" if wanted == 1 else "[315,515]"
        raise ImpossibleError(
            f"task={task.name} takes {'one threshold' if wanted == 1 else 'two rising thresholds'}, such as "
            f"task.thresholds_ms={example}, but has {list(task.thresholds_ms)}."
        )
    if settings.metric not in VAL_METRICS:
        raise UserError(
            f"metric={settings.metric}: only a val/ metric may rank or steer runs: {', '.join(VAL_METRICS)}."
        )
    if settings.posthoc.run and settings.posthoc.name == "none":
        raise UserError("posthoc.run is the network of the forest stage. Add posthoc=rf.")
    if reason := _impossible(settings):
        raise ImpossibleError(reason)


def _impossible(settings: Settings) -> str | None:
    task, datamodule, name = (
        settings.task.name,
        settings.datamodule.name,
        settings.model.get("name"),
    )
    tasks, datamodules = settings.model.get("tasks"), settings.model.get("datamodules")
    if settings.posthoc.name == "rf":
        if task != "regression":
            return f"posthoc=rf predicts milliseconds, so it cannot do task={task}. Use task=regression."
        if tasks and "binary" not in tasks:
            return f"posthoc=rf follows a binary classifier, which model={name} is not. Use model=cnn1d or fcnn."
        if settings.personalize != "none" and settings.posthoc.run:
            return "personalize=history trains the network on deviations, so it cannot reuse one. Drop posthoc.run."
    elif tasks and task not in tasks:
        return (
            f"model={name} cannot do task={task}. Its tasks: {listing(tasks)}. Use task={tasks[0]}."
        )
    if datamodules and datamodule not in datamodules:
        return (
            f"model={name} cannot read datamodule={datamodule}. It reads: {listing(datamodules)}."
        )
    if settings.datamodule.non_eeg and datamodule != "features":
        return f"datamodule.non_eeg=true adds to datamodule=features, not to {datamodule}."
    if settings.data.window_s == "wait" and datamodule == "waveform":
        return "datamodule=waveform needs windows of one length. Use data.window_s=auto."
    if settings.preprocess.name == "paper" and (
        settings.preprocess.reference or settings.data.reject_uv
    ):
        return "preprocess=paper sets its own reference and scale. Drop preprocess.reference and data.reject_uv."
    if settings.split.folds == "all" and settings.split.name not in ("auto", "subject"):
        return f"split.folds=all leaves one subject out, which split={settings.split.name} cannot. Use split=subject."
    if settings.personalize == "history":
        if task != "regression":
            return f"personalize=history predicts milliseconds, so it cannot do task={task}. Use task=regression."
        if settings.split.name == "pooled":
            return (
                "personalize=history cannot go with split=pooled: the RTs of test trials would reach the inputs of "
                "later training trials. Use split=subject or split=chronological."
            )
    return None


def check_analysis(settings: Settings) -> None:
    name = settings.analysis.name
    if name is None:
        raise UserError(
            "Add analysis=NAME: channels_grow, channels_eliminate, bands, features or subjects."
        )
    check_training(settings)
    if name == "features" and settings.datamodule.name != "features":
        raise UserError(
            f"analysis=features ranks datamodule=features, not {settings.datamodule.name}. Use model=random_forest."
        )
    unfit = {
        "split.folds": settings.split.folds != 1,
        "personalize": settings.personalize != "none",
        "posthoc.run": settings.posthoc.run,
        "datamodule.non_eeg": settings.datamodule.non_eeg,
    }
    if given := [key for key, is_set in unfit.items() if is_set]:
        raise UserError(
            f"An analysis compares slices of the EEG on one split. Drop {listing(given)}."
        )
