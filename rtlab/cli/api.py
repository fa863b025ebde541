"""`rtlab.train` and `rtlab.load`."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from rtlab.cli.composing import Composer
from rtlab.cli.main import Call
from rtlab.cli.process import killable
from rtlab.config.checks import check_training
from rtlab.config.schema import Settings, Tracking
from rtlab.errors import Killed, UserError
from rtlab.files import absolute

if TYPE_CHECKING:
    from rtlab.commands.train import Result
    from rtlab.predictor.predictor import Predictor
    from rtlab.recordings.arrays import Arrays


def train(
    *overrides: str,
    arrays: "Arrays | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> "Result":
    """One run of `rtlab train`, with settings written as on the command line. `arrays` stands in for `data.path`."""
    from rtlab.commands import train as training
    from rtlab.recordings.arrays import write_arrays

    if not all(isinstance(word, str) for word in overrides):
        raise UserError(
            'Give each setting as a string of its own: rtlab.train("model=ridge", "seed=1").'
        )
    call = Call(
        "train", list(overrides), [], config_dir=(config_dir and os.fspath(config_dir)) or None
    )
    if any(word.startswith("sweeps=") for word in overrides):
        raise UserError(
            "rtlab.train makes one run. Call it in a loop, or run the sweep with the `rtlab train` command."
        )
    settings = Composer(call.config_dir).settings(overrides)
    if arrays is not None:
        if settings.data.path:
            raise UserError("Give either arrays= or data.path=, not both.")
        settings = replace(
            settings, data=write_arrays(arrays, settings.data, absolute(settings.cache_dir))
        )
    check_training(settings)
    command = (
        call.line()
        if arrays is None
        else f"rtlab.train({''.join(f'{word!r}, ' for word in overrides)}arrays=...)"
    )
    try:
        with killable():
            return training.train(settings, command)
    except Killed as killed:
        raise (
            KeyboardInterrupt
            if killed.signal_number == 2
            else SystemExit(128 + killed.signal_number)
        ) from None


def load(run: str | os.PathLike[str], tracking_uri: str | None = None) -> "Predictor":
    """The predictor of an MLflow run id, of "latest", or of a model folder or run folder."""
    from rtlab.commands.steps.locating import model_folder
    from rtlab.predictor.predictor import Predictor
    from rtlab.predictor.storage import load_pipeline

    return Predictor(
        load_pipeline(model_folder(os.fspath(run), Settings(tracking=Tracking(tracking_uri))))
    )
