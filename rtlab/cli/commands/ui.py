"""`rtlab ui`: MLflow's pages, opened on the table of runs."""

from contextlib import suppress

from rtlab.cli.arguments import Call
from rtlab.config.schema import Settings
from rtlab.errors import Killed
from rtlab.tracking.store import Store
from rtlab.tracking.ui import serve


def ui(settings: Settings, call: Call) -> None:
    """Serve the store until Ctrl-C."""
    with suppress(Killed):  # the usual way to stop a server
        serve(Store(settings.tracking), settings.host, settings.port)
