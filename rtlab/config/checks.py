"""Checks across settings, made before any data is read.

Settings that are each valid but do not go together raise ImpossibleError, so that a sweep can
skip that job. Any other mistake raises UserError, and stops the sweep too.
"""

import glob
import re

from rtlab.config.metric_names import VAL_METRICS
from rtlab.config.schema import (
    Data,
    Datamodule,
    Fitting,
    Live,
    Posthoc,
    Preprocess,
    Settings,
    Split,
    Task,
    Training,
)
from rtlab.errors import ImpossibleError, UserError, listing
from rtlab.files import absolute

_ANALYSES_OF_SIGNALS = ("channels_grow", "channels_eliminate", "bands", "horizon")
_ANALYSES_OF_WHOLE_RUNS = ("horizon", "power")
# The data settings that mean something for a table of `data.features`.
_TABLE_KEYS = (
    "path",
    "source",
    "subject_pattern",
    "features",
    "rt_column",
    "rt_unit",
    "rt_min_ms",
    "rt_max_ms",
    "filter",
    "covariates",
    "simulate",
)


def check_training(settings: Settings) -> None:
    """Refuse settings with which no model can be fitted."""
    check_data(settings.data)
    if "_target_" not in settings.model:
        raise UserError(
            f"model={settings.model.get('name')} has no `_target_`. "
            "Its YAML file must name the class."
        )
    _check_thresholds(settings.task)
    _check_lapse_rules(settings.task)
    _check_metric(settings.metric)
    _check_reused_run(settings.posthoc)

    if settings.data.features or settings.datamodule.name == "table":
        _check_reads_table(settings)
    if settings.posthoc.name == "rf":
        _check_forest_stage(settings)
    else:
        _check_model_task(settings)
    _check_datamodule(settings)
    _check_preprocessing(settings)
    _check_folds(settings.split)
    if settings.personalize == "history":
        _check_history(settings.task, settings.split)


def check_analysis(settings: Settings) -> None:
    """Refuse settings with which `rtlab analyze` cannot work."""
    analysis = settings.analysis
    if analysis.name is None:
        raise UserError(
            "Add analysis=NAME: channels_grow, channels_eliminate, bands, features, subjects, "
            "horizon or power."
        )
    check_training(settings)
    _check_analysed_input(analysis.name, settings.datamodule.name)
    if analysis.leads_s is not None and len(set(analysis.leads_s)) <= 1:
        raise UserError("analysis.leads_s needs two leads or more, such as [0,0.5,1].")
    if analysis.name not in _ANALYSES_OF_WHOLE_RUNS:
        _check_compares_slices(settings)
    elif settings.posthoc.run:
        raise UserError(f"analysis={analysis.name} fits each model anew. Drop posthoc.run.")


def _check_compares_slices(settings: Settings) -> None:
    unfit_keys = []
    if settings.split.folds != 1:
        unfit_keys.append("split.folds")
    if settings.personalize != "none":
        unfit_keys.append("personalize")
    if settings.posthoc.run:
        unfit_keys.append("posthoc.run")
    if settings.datamodule.non_eeg:
        unfit_keys.append("datamodule.non_eeg")
    if unfit_keys:
        raise UserError(
            f"This analysis compares slices of the EEG on one split. Drop {listing(unfit_keys)}."
        )


def _check_analysed_input(analysis: str, datamodule: str) -> None:
    if datamodule == "table" and analysis in _ANALYSES_OF_SIGNALS:
        raise UserError(
            f"analysis={analysis} needs a signal, and data.features gives a table. "
            "analysis=features ranks its columns, and analysis=power works on it too."
        )
    if analysis == "features" and datamodule not in ("features", "table"):
        raise UserError(
            f"analysis=features ranks datamodule=features, not {datamodule}. "
            "Use model=random_forest."
        )


def check_live(live: Live, data: Data) -> None:
    """Refuse a second source of samples, or a replay that does not exist."""
    if data.path or (live.replay and live.stream):
        raise UserError(
            "Give one source: live.stream=NAME for a stream, or live.replay=FILE for a recording."
        )
    if live.replay and not absolute(live.replay).exists():
        raise UserError(f"live.replay: {absolute(live.replay)} does not exist. Give a recording.")


def check_data(data: Data) -> None:
    """Refuse data settings that contradict each other, or that lack one which they need."""
    check_path(data)
    if data.features:
        _check_table(data)
    if data.path is None:
        _check_simulated(data)

    rt_min_ms, rt_max_ms = data.rt_limits_ms
    if rt_min_ms >= rt_max_ms:
        raise UserError(
            f"data.rt_min_ms ({rt_min_ms:g}) must be under data.rt_max_ms ({rt_max_ms:g}). "
            "Both are in ms."
        )
    if data.log and data.stimulus and not (data.rt_column or data.response):
        raise UserError(
            "data.log needs data.rt_column, the name of the log's column of reaction times; "
            "or data.response, if the RTs come from markers."
        )
    if data.path and data.window_s == "wait" and not data.start:
        raise UserError(
            "data.window_s=wait runs from the start marker. "
            "Add data.start=MARKER, or set data.window_s=auto."
        )
    if data.subject_pattern:
        _check_subject_pattern(data.subject_pattern)


def check_path(data: Data) -> None:
    """Refuse a `data.path` that does not exist. What a glob matches is found out later."""
    if not data.path:
        return
    path = absolute(data.path)
    if not path.exists() and not glob.has_magic(data.path):
        raise UserError(
            f"data.path: {path} does not exist. Give a file, a folder, a glob or a BIDS root."
        )


def _check_table(data: Data) -> None:
    if not data.path:
        raise UserError("data.features names columns of a table. Add data.path=TABLE.csv.")
    defaults = vars(Data())
    changed = [key for key, value in vars(data).items() if value != defaults[key]]
    unfit_keys = [f"data.{key}" for key in changed if key not in _TABLE_KEYS]
    if unfit_keys:
        raise UserError(
            f"With data.features each row is a trial, and there is no signal, marker or log. "
            f"Drop {listing(unfit_keys)}; data.filter chooses rows."
        )


def _check_reads_table(training: Training) -> None:
    if not training.data.features:
        raise ImpossibleError("datamodule=table needs data.features=[COLUMN,...].")
    readable = training.model.get("datamodules")  # a model that lists none can read all
    if readable and "table" not in readable:
        raise ImpossibleError(
            f"model={training.model.get('name')} needs a signal, and data.features gives a table. "
            "Use model=ridge, or linear, svm, tree, random_forest, extra_trees or fcnn."
        )
    if training.datamodule != Datamodule("table") or training.preprocess != Preprocess():
        raise ImpossibleError(
            "The columns of data.features are used as they are. "
            "Drop the settings of datamodule and preprocess."
        )


def _check_simulated(data: Data) -> None:
    """Without a path the simulator runs, so settings for real recordings mean a forgotten path."""
    if data.source:
        raise UserError(
            "This preset needs its recordings. "
            f"Download them from {data.source}, then add data.path=FOLDER."
        )
    if data.stimulus or data.rt_column or data.log:
        raise UserError("Markers are set but data.path is not. Add data.path=FILE_OR_FOLDER.")


def _check_subject_pattern(pattern: str) -> None:
    try:
        re.compile(pattern)
    except re.error as error:
        raise UserError(f"data.subject_pattern is not a regular expression: {error}.") from None


def _check_thresholds(task: Task) -> None:
    if task.name in ("regression", "lapse"):
        return
    if task.name == "binary":
        needed_count = 1
        needed = "one threshold, such as task.thresholds_ms=[500]"
    else:
        needed_count = 2
        needed = "two rising thresholds, such as task.thresholds_ms=[315,515]"

    thresholds_ms = list(task.thresholds_ms)
    is_rising = thresholds_ms == sorted(set(thresholds_ms))
    if len(thresholds_ms) != needed_count or not is_rising:
        raise ImpossibleError(f"task={task.name} takes {needed}, but has {thresholds_ms}.")


def _check_lapse_rules(task: Task) -> None:
    if task.lapse_if and task.name != "lapse":
        raise ImpossibleError(
            f"task.lapse_if names the lapses of task=lapse, but this is task={task.name}. "
            "Add task=lapse."
        )


def _check_metric(metric: str) -> None:
    if metric not in VAL_METRICS:
        raise UserError(
            f"metric={metric}: only a val/ metric may rank or steer runs: {', '.join(VAL_METRICS)}."
        )


def _check_reused_run(posthoc: Posthoc) -> None:
    if posthoc.run and posthoc.name == "none":
        raise UserError("posthoc.run is the network of the forest stage. Add posthoc=rf.")


def _check_forest_stage(fitting: Fitting) -> None:
    """With posthoc=rf the model classifies, and a forest turns its output into milliseconds."""
    task = fitting.task.name
    if task != "regression":
        raise ImpossibleError(
            f"posthoc=rf predicts milliseconds, so it cannot do task={task}. Use task=regression."
        )

    model = fitting.model.get("name")
    model_tasks = fitting.model.get("tasks")
    if model_tasks and "binary" not in model_tasks:
        raise ImpossibleError(
            f"posthoc=rf follows a binary classifier, which model={model} is not. "
            "Use model=cnn1d or fcnn."
        )
    if fitting.personalize != "none" and fitting.posthoc.run:
        raise ImpossibleError(
            "personalize=history trains the network on deviations, so it cannot reuse one. "
            "Drop posthoc.run."
        )


def _check_model_task(fitting: Fitting) -> None:
    task = fitting.task.name
    model = fitting.model.get("name")
    model_tasks = fitting.model.get("tasks")  # a model that lists none can do all
    if model_tasks and task not in model_tasks:
        raise ImpossibleError(
            f"model={model} cannot do task={task}. "
            f"Its tasks: {listing(model_tasks)}. Use task={model_tasks[0]}."
        )


def _check_datamodule(training: Training) -> None:
    datamodule = training.datamodule.name
    model = training.model.get("name")
    readable = training.model.get("datamodules")  # a model that lists none can read all
    if readable and datamodule not in readable:
        raise ImpossibleError(
            f"model={model} cannot read datamodule={datamodule}. It reads: {listing(readable)}."
        )
    if training.datamodule.non_eeg and datamodule != "features":
        raise ImpossibleError(
            f"datamodule.non_eeg=true adds to datamodule=features, not to {datamodule}."
        )
    if training.datamodule.slow_potentials and datamodule not in ("covariance", "waveform"):
        raise ImpossibleError(
            "datamodule.slow_potentials=true adds to datamodule=covariance or waveform, "
            f"not to {datamodule}."
        )
    if training.data.window_s == "wait" and datamodule == "waveform":
        raise ImpossibleError(
            "datamodule=waveform needs windows of one length. Use data.window_s=auto."
        )


def _check_preprocessing(training: Training) -> None:
    if training.preprocess.name != "paper":
        return
    if training.preprocess.reference or training.data.reject_uv:
        raise ImpossibleError(
            "preprocess=paper sets its own reference and scale. "
            "Drop preprocess.reference and data.reject_uv."
        )


def _check_folds(split: Split) -> None:
    if split.folds == "all" and split.name not in ("auto", "subject"):
        raise ImpossibleError(
            f"split.folds=all leaves one subject out, which split={split.name} cannot. "
            "Use split=subject."
        )


def _check_history(task: Task, split: Split) -> None:
    if task.name != "regression":
        raise ImpossibleError(
            f"personalize=history predicts milliseconds, so it cannot do task={task.name}. "
            "Use task=regression."
        )
    if split.name == "pooled":
        raise ImpossibleError(
            "personalize=history cannot go with split=pooled: "
            "the RTs of test trials would reach the inputs of later training trials. "
            "Use split=subject or split=chronological."
        )
