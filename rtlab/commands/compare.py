"""`rtlab compare`."""

from dataclasses import replace

from rtlab.commands.cli import Call
from rtlab.commands.composing import Composer


def run(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    from rtlab.runs.comparing import compare_runs

    compare_runs(replace(settings, runs=(*settings.runs, *call.names)), call.line())
