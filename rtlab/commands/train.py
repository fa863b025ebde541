"""`rtlab train`."""

from rtlab.commands.cli import Call
from rtlab.commands.composing import Composer
from rtlab.config.checks import check_training


def run(call: Call, composer: Composer) -> int:
    if call.multirun or any(word.lstrip("+").startswith("sweeps=") for word in call.words):
        from rtlab.commands.sweep import sweep

        return sweep(call, composer)
    settings = composer.settings(call.words)
    check_training(settings)
    from rtlab.runs.training import train

    train(settings, call.line())
    return 0
