"""`rtlab live`."""

from contextlib import suppress

from rtlab.commands.cli import Call
from rtlab.commands.composing import Composer
from rtlab.errors import Killed, UserError
from rtlab.files import absolute


def run(call: Call, composer: Composer) -> None:
    settings = composer.settings(call.words)
    if settings.data.path or (settings.live.replay and settings.live.stream):
        raise UserError("Give one source: live.stream=NAME for a stream, or live.replay=FILE for a recording.")
    if settings.live.replay and not absolute(settings.live.replay).exists():
        raise UserError(f"live.replay: {absolute(settings.live.replay)} does not exist. Give a recording.")
    from rtlab.runs.live import live

    with suppress(Killed):  # the usual way to stop
        live(settings)
