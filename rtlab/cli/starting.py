"""Each command's start: compose and check its settings, and only then import what it needs.

Each returns the exit code. `rtlab --help` loads this module, so even light imports wait.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from rtlab.errors import Killed

if TYPE_CHECKING:
    from rtlab.cli.call import Call
    from rtlab.cli.composing import Composer


def train(call: Call, composer: Composer) -> int:
    """One run, or a sweep if the call has -m or names a sweep's file."""
    names_a_sweep = any(word.lstrip("+").startswith("sweeps=") for word in call.words)
    if call.multirun or names_a_sweep:
        from rtlab.cli.sweep import sweep

        return sweep(call, composer)

    from rtlab.config.checks import check_training

    settings = composer.settings(call.words)
    check_training(settings)

    from rtlab.commands.train import train

    train(settings, call.line())
    return 0


def evaluate(call: Call, composer: Composer) -> int:
    """Score a run. Of its data settings, only those that the call gives are replaced."""
    settings = composer.settings(call.words)

    from rtlab.commands.evaluate import evaluate

    evaluate(settings, composer.given_data(call.words), call.line())
    return 0


def inspect(call: Call, composer: Composer) -> int:
    """Describe recordings. No model is fitted, so only the data settings are checked."""
    from rtlab.config.checks import check_data

    settings = composer.settings(call.words)
    check_data(settings.data)

    from rtlab.commands.inspect import inspect

    inspect(settings, call.words)
    return 0


def predict(call: Call, composer: Composer) -> int:
    """Apply a run's model. The markers may come from the run, so only the path is checked."""
    from rtlab.config.checks import check_path

    settings = composer.settings(call.words)
    check_path(settings.data)

    from rtlab.commands.predict import predict

    predict(settings, composer.given_data(call.words), call.line())
    return 0


def analyze(call: Call, composer: Composer) -> int:
    """Run the analysis that `analysis=` names."""
    from rtlab.config.checks import check_analysis

    settings = composer.settings(call.words)
    check_analysis(settings)

    from rtlab.commands.analyze import analyze

    analyze(settings, call.line())
    return 0


def compare(call: Call, composer: Composer) -> int:
    """Rank the runs of `runs=` and those given as bare names."""
    settings = composer.settings(call.words)
    settings = replace(settings, runs=(*settings.runs, *call.names))

    from rtlab.commands.compare import compare_runs

    compare_runs(settings, call.line())
    return 0


def ui(call: Call, composer: Composer) -> int:
    """Serve MLflow's pages until Ctrl-C."""
    settings = composer.settings(call.words)

    from rtlab.tracking.store import Store
    from rtlab.tracking.ui import serve

    try:
        return serve(Store(settings.tracking), settings.host, settings.port)
    except Killed:  # the usual way to stop a server
        return 0


def live(call: Call, composer: Composer) -> int:
    """Predict from a stream or a replay until it ends, or until Ctrl-C."""
    from rtlab.config.checks import check_live

    settings = composer.settings(call.words)
    check_live(settings.live, settings.data)

    from rtlab.commands.live import live

    with suppress(Killed):  # the usual way to stop
        live(settings)
    return 0


def cache(call: Call, composer: Composer) -> int:
    """Show the cache's size, or clear it if the bare name is `clear`."""
    settings = composer.settings(call.words)

    from rtlab.commands.cache import cache

    cache(call.names, settings.cache_dir)
    return 0
