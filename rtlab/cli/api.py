"""`rtlab.train`, `rtlab.analyze` and `rtlab.load`."""

import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hydra.types import RunMode

from rtlab.cli.arguments import Call
from rtlab.cli.commands import call_by_name, find_command
from rtlab.cli.composing import Composer, place, settings_of
from rtlab.cli.config_files import ConfigFiles
from rtlab.cli.hydra_job import refuse_launcher
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings, Tracking
from rtlab.errors import Killed, UserError
from rtlab.runtime.files import absolute
from rtlab.runtime.library_warnings import told_once
from rtlab.runtime.process import killable
from rtlab.tracking.run_folder import RunFolder

if TYPE_CHECKING:
    from rtlab.cli.commands.analyze import AnalysisResult
    from rtlab.cli.commands.train import Result
    from rtlab.io.recordings.arrays import Arrays
    from rtlab.predictor.predictor import Predictor


def train(
    *overrides: str,
    arrays: "Arrays | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> "Result":
    """One run of `rtlab train`, with settings written as on the command line.

    `arrays` stands in for `data.path`, and `config_dir` for `--config-dir`.
    """
    return _run("train", overrides, arrays, config_dir)


def analyze(
    *overrides: str,
    arrays: "Arrays | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> "AnalysisResult":
    """One run of `rtlab analyze`, with the arguments of `train`, and "analysis=NAME" among them."""
    return _run("analyze", overrides, arrays, config_dir)


def load(run: str | os.PathLike[str], tracking_uri: str | None = None) -> "Predictor":
    """The predictor of an MLflow run id, of "latest", or of a model folder or run folder."""
    from rtlab.predictor.predictor import Predictor
    from rtlab.predictor.storage import load_pipeline
    from rtlab.tracking.locating import model_folder

    settings = Settings(tracking=Tracking(tracking_uri))
    folder = model_folder(os.fspath(run), settings)
    return Predictor(load_pipeline(folder))


def compose_settings(
    *overrides: str,
    arrays: "Arrays | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> Settings:
    """The checked settings of a Python call that reads trials and writes no run folder.

    Paths are absolute. The arguments are those of `train`.
    """
    _check_overrides("train", overrides)
    files = ConfigFiles(os.fspath(config_dir) if config_dir else None)
    settings = Composer(files).settings(overrides)
    if arrays is not None:
        settings = _reading_arrays(settings, arrays)
    return with_absolute_paths(settings)


def _run(
    name: str,
    overrides: Sequence[str],
    arrays: "Arrays | None",
    config_dir: str | os.PathLike[str] | None,
) -> Any:
    """Run the command `name` once, with the checks of the command line.

    As with Hydra's Compose API, there is no job, and `hydra.callbacks` are not called.
    """
    _check_overrides(name, overrides)
    files = ConfigFiles(os.fspath(config_dir) if config_dir else None)
    call = Call(name, overrides, files=files)
    composer = Composer(files)
    config = composer.config(overrides)
    refuse_launcher(config)
    place(config, RunFolder(composer.output_dir(config, RunMode.RUN), name).path)
    settings = settings_of(config)
    if arrays is not None:
        settings = _reading_arrays(settings, arrays)
        call = replace(call, in_memory=["arrays"])

    find_command(name).check(settings)
    with _as_a_call():
        return call_by_name(name, settings, call)


@contextmanager
def _as_a_call() -> Iterator[None]:
    """A run that is stopped records its end, and the caller gets Python's own errors."""
    try:
        with killable(), told_once():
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


def _reading_arrays(settings: Settings, arrays: "Arrays") -> Settings:
    """Write the arrays into the cache, and return the settings that read them from there."""
    from rtlab.io.recordings.arrays import write_arrays

    if settings.data.path:
        raise UserError("Give either arrays= or data.path=, not both.")
    data = write_arrays(arrays, settings.data, absolute(settings.cache_dir))
    return replace(settings, data=data)
