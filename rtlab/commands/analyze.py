"""`rtlab analyze`."""

from rtlab.commands.cli import Call
from rtlab.commands.composing import Composer
from rtlab.config.checks import check_analysis


def run(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    check_analysis(settings)
    from rtlab.runs.analyzing import analyze

    analyze(settings, call.line())
