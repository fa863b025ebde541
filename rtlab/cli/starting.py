"""Each command's start: check its settings, and only then import what it needs.

Each returns the exit code. `rtlab --help` loads this module, so even light imports wait.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rtlab.errors import Killed

if TYPE_CHECKING:
    from rtlab.cli.call import Call
    from rtlab.config.schema import Settings


def train(call: Call, settings: Settings) -> int:
    """One run."""
    from rtlab.config.checks import check_training

    check_training(settings)

    from rtlab.cli.commands.train import train

    train(settings, call.line())
    return 0


def evaluate(call: Call, settings: Settings) -> int:
    """Score a run. Of its data settings, only those that the call gives are replaced."""
    from rtlab.cli.commands.evaluate import evaluate

    evaluate(settings, _given_data(settings, call), call.line())
    return 0


def inspect(call: Call, settings: Settings) -> int:
    """Describe recordings. No model is fitted, so only the data settings are checked."""
    from rtlab.config.checks import check_data

    check_data(settings.data)

    from rtlab.cli.commands.inspect import inspect

    inspect(settings, call.words)
    return 0


def predict(call: Call, settings: Settings) -> int:
    """Apply a run's model. The markers may come from the run, so only the path is checked."""
    from rtlab.config.checks import check_path

    check_path(settings.data)

    from rtlab.cli.commands.predict import predict

    predict(settings, _given_data(settings, call), call.line())
    return 0


def analyze(call: Call, settings: Settings) -> int:
    """Run the analysis that `analysis=` names."""
    from rtlab.config.checks import check_analysis

    check_analysis(settings)

    from rtlab.cli.commands.analyze import analyze

    analyze(settings, call.line())
    return 0


def compare(call: Call, settings: Settings) -> int:
    """Rank the runs of `runs=` and those given as bare names."""
    settings = replace(settings, runs=(*settings.runs, *call.names))

    from rtlab.cli.commands.compare import compare_runs

    compare_runs(settings, call.line())
    return 0


def ui(call: Call, settings: Settings) -> int:
    """Serve MLflow's pages until Ctrl-C."""
    from rtlab.tracking.store import Store
    from rtlab.tracking.ui import serve

    try:
        return serve(Store(settings.tracking), settings.host, settings.port)
    except Killed:  # the usual way to stop a server
        return 0


def live(call: Call, settings: Settings) -> int:
    """Predict from a stream or a replay until it ends, or until Ctrl-C."""
    from rtlab.config.checks import check_live

    check_live(settings.live, settings.data)

    from rtlab.cli.commands.live import live

    with suppress(Killed):  # the usual way to stop
        live(settings)
    return 0


def cache(call: Call, settings: Settings) -> int:
    """Show the cache's size, or clear it if the bare name is `clear`."""
    from rtlab.cli.commands.cache import cache

    cache(call.names, settings.cache_dir)
    return 0


def _given_data(settings: Settings, call: Call) -> dict[str, Any]:
    """The data settings that the call sets, by name or through a preset."""
    from rtlab.config.data import Data
    from rtlab.config.overrides import key_of
    from rtlab.config.parse import plain

    defaults = plain(Data())
    keys = [key_of(word) for word in call.words]
    typed_names = {key.split(".")[1] for key in keys if key.startswith("data.")}

    given = {}
    for name, value in plain(settings.data).items():
        if name in typed_names or value != defaults[name]:
            given[name] = value
    return given
