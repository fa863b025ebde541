"""The public functions: `train`, `analyze`, `score`, `read_trials` and `load`."""

import os
import re
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from hydra.types import RunMode

from rtlab.cli.arguments import Call
from rtlab.cli.commands import call_by_name, find_command
from rtlab.cli.composing import Composer, place, settings_of
from rtlab.cli.config_files import ConfigFiles
from rtlab.cli.hydra_job import refuse_launcher
from rtlab.config.checks import check_data
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings, Tracking
from rtlab.errors import Killed, UserError
from rtlab.runtime.files import absolute
from rtlab.runtime.library_warnings import warnings_as_notes
from rtlab.runtime.process import killable
from rtlab.tracking.run_folder import RunFolder

if TYPE_CHECKING:
    from mne import BaseEpochs
    from pandas import DataFrame

    from rtlab.cli.commands.analyze import AnalysisResult
    from rtlab.cli.results import Result, Scores
    from rtlab.cli.trials import Trials
    from rtlab.io.recordings.arrays import Arrays
    from rtlab.predictor.predictor import Predictor

    Epochs: TypeAlias = BaseEpochs | Sequence[BaseEpochs]

_SETTING = re.compile(r"[a-z_.]+=")


def train(
    *overrides: str,
    arrays: "Arrays | None" = None,
    epochs: "Epochs | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> "Result":
    """Fit a model, score it on the test trials, and log the run to MLflow.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line, such as "model=ridge". A sweep is refused.
    arrays : Arrays, optional
        Windows in memory, in place of `data.path`.
    epochs : mne.Epochs or list of mne.Epochs, optional
        Epochs with the stimulus at time zero, in place of `data.path`. Their metadata needs the
        columns `subject` and `rt_ms`, and may have `session` and any others.
    config_dir : str or path, optional
        A folder of your own config files, as `--config-dir` takes it.

    Returns
    -------
    Result
        The metrics, the test predictions, the verdict and the fitted model.

    Examples
    --------
    >>> data = ("data.path=eeg/", "data.stimulus=go", "data.response=press")
    >>> result = rtlab.train(*data, "experiment=recommended")
    >>> result.metrics["test/r_partial"]
    """
    return _run("train", overrides, arrays, epochs, config_dir)


def analyze(
    *overrides: str,
    arrays: "Arrays | None" = None,
    epochs: "Epochs | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> "AnalysisResult":
    """Run one analysis, and log it to MLflow.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line, with "analysis=NAME" among them.
    arrays, epochs, config_dir
        As for `train`.

    Returns
    -------
    AnalysisResult
        The metrics, the ranking and the verdict.

    Examples
    --------
    >>> rtlab.analyze("analysis=bands", "model=ridge", "task=regression").ranking
    """
    return _run("analyze", overrides, arrays, epochs, config_dir)


def score(
    predictions: "DataFrame | str | os.PathLike[str]",
    *overrides: str,
    arrays: "Arrays | None" = None,
    epochs: "Epochs | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> "Scores":
    """Score predictions that were made elsewhere, without fitting a model.

    Parameters
    ----------
    predictions : pandas.DataFrame or path
        One row per test trial, with `recording`, `trial` (from 1) and the task's prediction
        columns, such as `predicted_ms` or `p_slow`. A column `fold` says which model made each.
    *overrides : str
        Settings as on the command line. They must give the trials that were predicted.
    arrays, epochs, config_dir
        As for `train`.

    Returns
    -------
    Scores
        The metrics, the scored predictions and the verdict.

    Examples
    --------
    >>> data = ("data.path=eeg/", "data.stimulus=go", "data.response=press")
    >>> test_trials = rtlab.read_trials(*data).table.query("subject == '07'")
    >>> rtlab.score(test_trials.assign(predicted_ms=my_predictions_ms), *data)
    """
    import pandas as pd

    if isinstance(predictions, pd.DataFrame):
        return _run("score", overrides, arrays, epochs, config_dir, predictions=predictions)
    if not isinstance(predictions, str | os.PathLike) or _SETTING.match(str(predictions)):
        raise UserError(
            "The first argument of rtlab.score is a DataFrame or a file of predictions."
        )
    named = [*overrides, f"predictions={os.fspath(predictions)}"]
    return _run("score", named, arrays, epochs, config_dir)


def read_trials(
    *overrides: str,
    arrays: "Arrays | None" = None,
    epochs: "Epochs | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> "Trials":
    """Read the trials that `train` would keep. Nothing is fitted or logged.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line, such as those of `data`, `preprocess` and `task`.
    arrays, epochs, config_dir
        As for `train`.

    Returns
    -------
    Trials
        The table of trials, with their windows in volts and their representations.

    Examples
    --------
    >>> trials = rtlab.read_trials("data.path=eeg/", "data.stimulus=go", "data.response=press")
    >>> x, y = trials.represent("bands"), trials.table["rt_ms"]
    """
    from rtlab.cli.trials import Trials

    settings = compose_settings(*overrides, arrays=arrays, epochs=epochs, config_dir=config_dir)
    check_data(settings.data)
    with warnings_as_notes():
        return Trials(settings)


def load(
    run: str | os.PathLike[str], tracking_uri: str | None = None, *, trust_code: bool = False
) -> "Predictor":
    """Open a trained model.

    Parameters
    ----------
    run : str or path
        An MLflow run id, "latest", a `models:/` address, a model folder or a run folder.
    tracking_uri : str, optional
        The MLflow store, if it is not the default one.
    trust_code : bool
        Whether the folder may import functions, and classes of no known kind.

    Returns
    -------
    Predictor
        The model with its preprocessing.

    Examples
    --------
    >>> rtlab.load("latest").predict(raw, every_s=2)
    """
    from rtlab.predictor.predictor import Predictor
    from rtlab.predictor.storage import load_pipeline
    from rtlab.tracking.locating import model_folder

    settings = Settings(tracking=Tracking(tracking_uri))
    folder = model_folder(os.fspath(run), settings)
    return Predictor(load_pipeline(folder, trust_code))


def compose_settings(
    *overrides: str,
    arrays: "Arrays | None" = None,
    epochs: "Epochs | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> Settings:
    """The checked settings of a Python call that reads trials and writes no run folder.

    Paths are absolute. The arguments are those of `train`.
    """
    _check_overrides("train", overrides)
    files = ConfigFiles(os.fspath(config_dir) if config_dir else None)
    settings = Composer(files).settings(overrides)
    return with_absolute_paths(_reading_from_memory(settings, arrays, epochs))


def _run(
    name: str,
    overrides: Sequence[str],
    arrays: "Arrays | None",
    epochs: "Epochs | None",
    config_dir: str | os.PathLike[str] | None,
    **tables: "DataFrame",
) -> Any:
    """Run the command `name` once, with the checks of the command line. It is given the `tables`.

    As with Hydra's Compose API, there is no job, and `hydra.callbacks` are not called.
    """
    _check_overrides(name, overrides)
    files = ConfigFiles(os.fspath(config_dir) if config_dir else None)
    call = Call(name, overrides, files=files)
    composer = Composer(files)
    config = composer.config(overrides)
    refuse_launcher(config)
    place(config, RunFolder(composer.output_dir(config, RunMode.RUN), name).path)
    settings = _reading_from_memory(settings_of(config), arrays, epochs)
    given = {**tables, "arrays": arrays, "epochs": epochs}
    call = replace(call, in_memory=[keyword for keyword in given if given[keyword] is not None])

    find_command(name).check(settings)
    with _as_a_call():
        return call_by_name(name, settings, call, **tables)


@contextmanager
def _as_a_call() -> Iterator[None]:
    """A run that is stopped records its end, and the caller gets Python's own errors."""
    try:
        with killable(), warnings_as_notes():
            yield
    except Killed as killed:
        if killed.signal_number == signal.SIGINT:
            raise KeyboardInterrupt from None
        raise SystemExit(killed.exit_code) from None


def _check_overrides(name: str, overrides: Sequence[str]) -> None:
    if not all(isinstance(override, str) for override in overrides):
        raise UserError(
            f'Give each setting as a string of its own: rtlab.{name}("model=ridge", "seed=1").'
        )
    if any(override.startswith("sweeps=") for override in overrides):
        raise UserError(
            f"rtlab.{name} makes one run. "
            "Call it in a loop, or run the sweep with the `rtlab train` command."
        )
    find_command(name).refuse_unread(overrides)


def _reading_from_memory(
    settings: Settings, arrays: "Arrays | None", epochs: "Epochs | None"
) -> Settings:
    """Write any arrays or epochs into the cache, and return the settings that read them there."""
    if arrays is None and epochs is None:
        return settings
    if settings.data.path or (arrays is not None and epochs is not None):
        raise UserError("Give either arrays=, epochs= or data.path=, and only one of them.")

    from rtlab.io.recordings.arrays import write_arrays
    from rtlab.trials.given_epochs import write_epochs

    cache_dir = absolute(settings.cache_dir)
    if arrays is not None:
        return replace(settings, data=write_arrays(arrays, settings.data, cache_dir))
    return replace(settings, data=write_epochs(epochs, settings.data, cache_dir))
