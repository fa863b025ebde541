"""`rtlab ui`: MLflow's pages, opened on the table of runs."""

from rtlab.cli.arguments import Call
from rtlab.config.schema import Settings
from rtlab.errors import Killed
from rtlab.tracking.store import Store
from rtlab.tracking.ui import serve


def ui(settings: Settings, call: Call) -> int:
    """Serve the store until Ctrl-C, and return the exit code."""
    try:
        return serve(Store(settings.tracking), settings.host, settings.port)
    except Killed:  # the usual way to stop a server
        return 0
