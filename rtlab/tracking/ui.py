"""Serve the MLflow UI on a store."""

import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser

from rtlab.errors import UserError
from rtlab.runtime import console
from rtlab.tracking.address import without_password
from rtlab.tracking.store import Store
from rtlab.tracking.view import VIEW_TAG, runs_page, saved_view

_HIGHEST_PORT = 65535
_POLL_EVERY_S = 0.2
_QUIET_SERVER = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "PYTHONWARNINGS": "ignore"}


def serve(store: Store, host: str, port: int) -> int:
    """Run MLflow's server until it ends, and return its exit code.

    A store that is a server already is only shown.
    """
    if store.is_server:
        _show_runs(without_password(store.uri), store)
        return 0

    if store.is_missing:
        raise UserError(
            f"There is no store at {store.database}. Run `rtlab train` first, or set tracking.uri."
        )
    # A server can listen on 0.0.0.0, but a browser cannot go there.
    reachable_host = "127.0.0.1" if host == "0.0.0.0" else host
    if _answers(reachable_host, port):
        next_port = port % _HIGHEST_PORT + 1
        raise UserError(f"Port {port} is taken. Try: rtlab ui port={next_port}")

    store.close_abandoned()
    server = _start_server(store.uri, host, port)
    try:
        while _is_running(server) and not _answers(reachable_host, port):
            time.sleep(_POLL_EVERY_S)
        if _is_running(server):
            _show_runs(f"http://{reachable_host}:{port}", store)
            console.say("Ctrl-C stops the server.")
        return server.wait()
    finally:
        if _is_running(server):
            _stop(server)


def _start_server(store_uri: str, host: str, port: int) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "mlflow", "server"]
    command += ["--backend-store-uri", store_uri]
    command += ["--host", host]
    command += ["--port", str(port)]
    command += ["--workers", "1"]
    command += ["--uvicorn-opts", "--log-level warning"]
    return subprocess.Popen(
        command,
        env=_QUIET_SERVER | dict(os.environ),
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )


def _is_running(server: subprocess.Popen[bytes]) -> bool:
    return server.poll() is None


def _stop(server: subprocess.Popen[bytes]) -> None:
    if os.name == "posix":
        os.killpg(server.pid, signal.SIGTERM)  # its workers too
    else:
        server.terminate()
    server.wait()


def _answers(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=1).close()
    except OSError:
        return False
    return True


def _show_runs(address: str, store: Store) -> None:
    """Print the link to the experiment's table of runs, and open it where there is a screen."""
    page = runs_page(store.experiment_id, _has_view(store))
    url = f"{address.rstrip('/')}/{page}"
    console.say(f"The runs are at {url}", "bold")
    if sys.stdout.isatty() and _has_screen():
        webbrowser.open(url)


def _has_view(store: Store) -> bool:
    """Give the experiment rtlab's view if it lacks one. One that the user has changed stays."""
    client = store.client
    try:
        with store.reaching():
            if VIEW_TAG not in client.get_experiment(store.experiment_id).tags:
                client.set_experiment_tag(store.experiment_id, VIEW_TAG, saved_view())
    except UserError:  # the store may be read but not written
        return False
    return True


def _has_screen() -> bool:
    if sys.platform != "linux":
        return True
    return "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
