"""Checks of whether a model, a task, an input and a split go together."""

from dataclasses import replace

from rtlab.config.checks.data import check_data
from rtlab.config.fitting import Fitting, Init, Posthoc, Split, TaskSettings
from rtlab.config.metric_names import VAL_METRICS
from rtlab.config.schema import Settings, Training
from rtlab.config.signal import Datamodule, Preprocess, parse_bands
from rtlab.errors import ImpossibleError, UserError, listing

# For each task with classes of RTs, an example that has as many thresholds as it takes.
_EXAMPLE_THRESHOLDS = {"binary": [500], "three_class": [315, 515], "extremes": [315, 515]}
# For each `datamodule.` setting that only some representations take, their names.
_TAKERS_OF_SETTING = {
    "non_eeg": ("features",),
    "slow_potentials": ("covariance", "waveform"),
    "window_end": ("covariance",),
    "regions": ("covariance",),
    "frame_s": ("spectrogram",),
    "bands": ("bands",),
    "transform": ("custom",),
}


def check_training(settings: Settings) -> None:
    """Refuse settings with which no model can be fitted."""
    check_data(settings.data)
    if "_target_" not in settings.model:
        raise UserError(
            f"model={settings.model.get('name')} has no `_target_`. "
            "Its YAML file must name the class."
        )
    _check_task_settings(settings)
    _check_metric(settings)
    _check_posthoc(settings.posthoc)
    _check_init(settings)

    if settings.data.features or settings.datamodule.name == "table":
        _check_reads_table(settings)
    if settings.posthoc.name == "rf":
        _check_forest_stage(settings)
    _check_datamodule(settings)
    _check_preprocessing(settings)
    _check_folds(settings.split)
    if settings.personalize == "history":
        _check_history(settings.split)
    if settings.personalize == "fit":
        _check_personal_models(settings.split)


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


def _check_task_settings(settings: Fitting) -> None:
    task = settings.task
    example = _EXAMPLE_THRESHOLDS.get(task.name)
    thresholds_ms = list(task.thresholds_ms)
    is_rising = thresholds_ms == sorted(set(thresholds_ms))
    if example and (len(thresholds_ms) != len(example) or not is_rising):
        needed = "one threshold" if len(example) == 1 else "two rising thresholds"
        typed = ",".join(map(str, example))
        raise ImpossibleError(
            f"task={task.name} takes {needed}, such as task.thresholds_ms=[{typed}], "
            f"but has {thresholds_ms}."
        )
    if task.lapse_if:
        _check_task_among(["lapse"], task, "task.lapse_if")
    if settings.personalize == "history":
        _check_task_among(["regression"], task, "personalize=history")
    if settings.posthoc.name == "rf":
        _check_task_among(["regression"], task, "posthoc=rf")
    else:
        _check_task_among(settings.model.get("tasks"), task, f"model={settings.model.get('name')}")


def _check_task_among(tasks: list[str] | None, task: TaskSettings, part: str) -> None:
    """A part that lists no tasks can do all."""
    if tasks and task.name not in tasks:
        raise ImpossibleError(
            f"{part} cannot do task={task.name}. Its tasks: {listing(tasks)}. Use task={tasks[0]}."
        )


def _check_metric(settings: Settings) -> None:
    metric = settings.metric
    known = [*VAL_METRICS, *(f"val/{name}" for name in settings.metrics)]
    if metric not in known:
        raise UserError(
            f"metric={metric}: only a val/ metric may rank or steer runs: {', '.join(known)}."
        )


def _check_posthoc(posthoc: Posthoc) -> None:
    if posthoc.run and posthoc.name == "none":
        raise UserError("posthoc.run is the network of the forest stage. Add posthoc=rf.")
    forests = replace(posthoc, name="none", threshold_ms=Posthoc.threshold_ms, run=None)
    if posthoc.name == "none" and forests != Posthoc():
        raise UserError("These posthoc. settings are those of the forest stage. Add posthoc=rf.")
    if posthoc.estimator and replace(forests, estimator={}) != Posthoc():
        raise UserError(
            "posthoc.estimator takes the place of the forests, whose settings then do nothing. "
            "Give its own as posthoc.estimator.NAME=VALUE."
        )


def _check_init(fitting: Training) -> None:
    if fitting.init.run and fitting.posthoc.name != "none":
        raise ImpossibleError("init.run starts a single network, so it cannot go with posthoc=rf.")
    if not fitting.init.run and fitting.init != Init():
        raise UserError("init.freeze and init.compare apply to an earlier run. Add init.run=RUN.")
    if fitting.split.val_fraction == 0 and not fitting.init.run:
        raise UserError(
            "split.val_fraction=0 leaves no trial to stop or to calibrate a fit. "
            "That works only with init.run, whose calibration is then used."
        )
    if fitting.split.val_fraction == 0 and (
        fitting.personalize != "none" or fitting.data.extra_features
    ):
        raise ImpossibleError(
            "personalize and data.extra_features are fitted on validation trials. "
            "Raise split.val_fraction."
        )


def _check_forest_stage(fitting: Fitting) -> None:
    """With posthoc=rf the model classifies, and a forest turns its output into milliseconds."""
    model = fitting.model.get("name")
    model_tasks = fitting.model.get("tasks")
    if model_tasks and "binary" not in model_tasks:
        raise ImpossibleError(
            f"posthoc=rf follows a binary classifier, which model={model} is not. "
            "Use model=cnn1d or fcnn."
        )
    if fitting.personalize != "none" and fitting.posthoc.run:
        raise ImpossibleError(
            f"personalize={fitting.personalize} trains its own networks, so it cannot reuse one. "
            "Drop posthoc.run."
        )


def _check_datamodule(training: Training) -> None:
    datamodule = training.datamodule.name
    model = training.model.get("name")
    readable = training.model.get("datamodules")  # a model that lists none can read all
    if readable and datamodule not in readable:
        raise ImpossibleError(
            f"model={model} cannot read datamodule={datamodule}. It reads: {listing(readable)}."
        )
    check_representation(training)


def check_representation(training: Training) -> None:
    """Refuse `datamodule.` settings that contradict each other or the window."""
    datamodule = training.datamodule.name
    for key, takers in _TAKERS_OF_SETTING.items():
        is_set = getattr(training.datamodule, key) != getattr(Datamodule(), key)
        if is_set and datamodule not in takers:
            raise ImpossibleError(
                f"datamodule.{key} adds to datamodule={' or '.join(takers)}, not to {datamodule}."
            )
    if training.data.window_s == "wait" and datamodule in ("waveform", "spectrogram"):
        raise ImpossibleError(
            f"datamodule={datamodule} needs windows of one length. Use data.window_s=auto."
        )
    parse_bands(training.datamodule.bands)
    if datamodule == "custom" and not (training.datamodule.transform or {}).get("_target_"):
        raise UserError("datamodule=custom needs datamodule.transform._target_=MODULE.CLASS.")


def _check_preprocessing(training: Training) -> None:
    preprocess = training.preprocess
    has_other_steps = preprocess != Preprocess(preprocess.name)
    if not preprocess.is_causal and (has_other_steps or training.data.reject_uv):
        raise ImpossibleError(
            "preprocess=paper sets its own reference and scale. "
            "Drop preprocess.reference, the other preprocess settings and data.reject_uv."
        )
    highpass_hz, lowpass_hz = preprocess.highpass_hz, preprocess.lowpass_hz
    if highpass_hz and lowpass_hz and highpass_hz >= lowpass_hz:
        raise ImpossibleError(
            f"preprocess.highpass_hz={highpass_hz:g} must be below "
            f"preprocess.lowpass_hz={lowpass_hz:g}, or no frequency passes."
        )


def _check_folds(split: Split) -> None:
    if split.test and (split.folds != 1 or split.test_fraction != Split.test_fraction):
        raise ImpossibleError(
            "split.test names the test trials itself. Use split.folds=1, and drop "
            "split.test_fraction."
        )
    if split.name == "within_subject" and not split.test:
        raise UserError("split.name=within_subject needs split.test, such as split.test=session=1.")
    if split.folds == "all" and split.name not in ("auto", "subject"):
        raise ImpossibleError(
            f"split.folds=all leaves one subject out, which split={split.name} cannot. "
            "Use split=subject."
        )


def _check_personal_models(split: Split) -> None:
    if split.name == "subject" or split.folds == "all":
        setting = "split=subject" if split.name == "subject" else "split.folds=all"
        raise ImpossibleError(
            f"personalize=fit needs training trials of each test person, and {setting} tests on "
            "new people. Use split=chronological split.folds=5, or split.test=session=2."
        )


def _check_history(split: Split) -> None:
    if split.name == "pooled":
        raise ImpossibleError(
            "personalize=history cannot go with split=pooled: "
            "the RTs of test trials would reach the inputs of later training trials. "
            "Use split=subject or split=chronological."
        )
