"""`rtlab evaluate`."""

from rtlab.commands.cli import Call
from rtlab.commands.composing import Composer


def run(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    from rtlab.runs.evaluating import evaluate

    evaluate(settings, composer.given_data(call.words), call.line())
