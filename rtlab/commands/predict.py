"""`rtlab predict`."""

from rtlab.commands.cli import Call
from rtlab.commands.composing import Composer
from rtlab.config.checks import check_path


def run(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    check_path(settings.data)
    from rtlab.runs.predicting import predict

    predict(settings, composer.given_data(call.words), call.line())
