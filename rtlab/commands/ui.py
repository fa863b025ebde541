"""`rtlab ui`."""

from rtlab.commands.cli import Call
from rtlab.commands.composing import Composer
from rtlab.errors import Killed
from rtlab.tracking.store import Store
from rtlab.tracking.ui import serve


def run(call: Call, composer: Composer) -> int:
    settings = composer.settings(call.words)
    try:
        return serve(Store(settings.tracking), settings.host, settings.port)
    except Killed:  # the usual way to stop a server
        return 0
