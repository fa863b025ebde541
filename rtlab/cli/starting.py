"""Each command's start: compose and check its settings, and only then import what it needs."""

from contextlib import suppress
from dataclasses import replace

from rtlab.cli.composing import Composer
from rtlab.cli.main import Call
from rtlab.config.checks import check_analysis, check_data, check_path, check_training
from rtlab.errors import Killed, UserError
from rtlab.files import absolute


def train(call: Call, composer: Composer) -> int:
    if call.multirun or any(word.lstrip("+").startswith("sweeps=") for word in call.words):
        from rtlab.cli.sweep import sweep

        return sweep(call, composer)
    settings = composer.settings(call.words)
    check_training(settings)
    from rtlab.commands.train import train

    train(settings, call.line())
    return 0


def evaluate(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    from rtlab.commands.evaluate import evaluate

    evaluate(settings, composer.given_data(call.words), call.line())


def inspect(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    check_data(settings.data)
    from rtlab.commands.inspect import inspect

    inspect(settings, call.words)


def predict(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    check_path(settings.data)
    from rtlab.commands.predict import predict

    predict(settings, composer.given_data(call.words), call.line())


def analyze(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    check_analysis(settings)
    from rtlab.commands.analyze import analyze

    analyze(settings, call.line())


def compare(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    from rtlab.commands.compare import compare_runs

    compare_runs(replace(settings, runs=(*settings.runs, *call.names)), call.line())


def ui(call: Call, composer: Composer) -> int:
    settings = composer.settings(call.words)
    from rtlab.tracking.store import Store
    from rtlab.tracking.ui import serve

    try:
        return serve(Store(settings.tracking), settings.host, settings.port)
    except Killed:  # the usual way to stop a server
        return 0


def live(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    if settings.data.path or (settings.live.replay and settings.live.stream):
        raise UserError(
            "Give one source: live.stream=NAME for a stream, or live.replay=FILE for a recording."
        )
    if settings.live.replay and not absolute(settings.live.replay).exists():
        raise UserError(
            f"live.replay: {absolute(settings.live.replay)} does not exist. Give a recording."
        )
    from rtlab.commands.live import live

    with suppress(Killed):  # the usual way to stop
        live(settings)


def cache(call: Call, composer: Composer) -> None:
    from rtlab.commands.cache import cache

    cache(call.names, composer.settings(call.words).cache_dir)
