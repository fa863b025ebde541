"""`rtlab inspect`."""

from rtlab.commands.cli import Call
from rtlab.commands.composing import Composer
from rtlab.config.checks import check_data


def run(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    check_data(settings.data)
    from rtlab.runs.inspecting import inspect

    inspect(settings, call.words)
