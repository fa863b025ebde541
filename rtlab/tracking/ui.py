"""Serve the MLflow UI on a store.

The server runs in this process, so that it ends with the command, however that ends.
"""

import errno
import logging
import os
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtlab.config.schema import Tracking
from rtlab.errors import UserError, did_you_mean, listing
from rtlab.runtime import console
from rtlab.tracking.address import quoted_error, without_password
from rtlab.tracking.store import Store
from rtlab.tracking.view import (
    VIEW_TAG,
    is_unchanged,
    runs_page,
    saved_view,
    start_script,
    view_state,
)

_HIGHEST_PORT = 65535
_SHUTDOWN_WAIT_S = 2  # a browser keeps its connections open


def serve(store: Store, host: str, port: int) -> None:
    """Serve the UI until the process is stopped. A store that is a server already is only shown."""
    if store.is_missing:
        raise UserError(
            f"There is no store at {store.database}. Run `rtlab train` first, or set tracking.uri."
        )
    if store.is_server:
        _show_runs(without_password(store.uri), store, _experiment_to_show(store))
        return

    with _listening(host, port) as listener:
        experiment = _experiment_to_show(store)
        with suppress(UserError):  # the store may be read but not written
            store.close_abandoned()
        server = _make_server(store, lambda: _first_page_script(store, experiment))
        # A server can listen on 0.0.0.0, but a browser cannot go there.
        reachable_host = "127.0.0.1" if host == "0.0.0.0" else host
        _show_runs(f"http://{reachable_host}:{port}", store, experiment)
        console.say("Ctrl-C stops the server.")
        with warnings.catch_warnings(action="ignore"):
            server.run([listener])


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            next_port = port % _HIGHEST_PORT + 1
            raise UserError(f"Port {port} is taken. Try: rtlab ui port={next_port}") from None
        raise UserError(
            f"Cannot serve on host={host} port={port}: {error.strerror}. "
            "The defaults are host=127.0.0.1 port=5000."
        ) from None


def _experiment_to_show(store: Store) -> Any:
    """That of `tracking.experiment`, or if none is named and the default is missing, the newest."""
    by_name = {experiment.name: experiment for experiment in store.experiments()}
    if store.experiment in by_name:
        return by_name[store.experiment]
    if by_name and store.experiment == Tracking().experiment:
        return max(by_name.values(), key=lambda experiment: experiment.creation_time or 0)
    raise UserError(
        f"tracking.experiment={store.experiment} is not in {without_password(store.uri)}."
        f"{did_you_mean(store.experiment, by_name)} It holds: {listing(by_name)}."
    )


def _sweeps(store: Store, experiment: Any) -> list[Any]:
    """The experiment's sweeps, newest first."""
    return Store(Tracking(store.uri, experiment.name)).search({"rtlab.kind": "sweep"}, None)


def _first_page_script(store: Store, experiment: Any) -> str:
    """Nothing, if the user has saved a view of their own in the place of rtlab's."""
    if not is_unchanged(experiment.tags.get(VIEW_TAG, saved_view())):
        return ""
    return start_script(experiment.experiment_id, view_state(_sweeps(store, experiment)))


def _make_server(store: Store, first_page_script: Callable[[], str]) -> Any:
    """MLflow's application, set up as `mlflow server` sets it up, under uvicorn."""
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    with warnings.catch_warnings(action="ignore"):
        import flask
        import uvicorn
        from mlflow import server
        from mlflow.server import constants

        os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = store.uri
        os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = store.uri
        os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = "mlflow-artifacts:/"
        os.environ[constants.ARTIFACTS_DESTINATION_ENV_VAR] = "./mlartifacts"
        os.environ[constants.SERVE_ARTIFACTS_ENV_VAR] = "true"
        from mlflow.server.fastapi_app import app

    @server.app.after_request
    def with_script(response: Any) -> Any:
        if flask.request.path != "/":
            return response
        page = Path(server.app.static_folder, "index.html").read_text(encoding="utf-8")
        response.close()
        page = page.replace("<head>", f"<head>{first_page_script()}", 1)
        return flask.Response(page, headers={"Cache-Control": "no-store"})

    for name in ("mlflow", "uvicorn", "asyncio"):
        logger = logging.getLogger(name)
        logger.handlers = [_OneLineHandler(logging.ERROR)]
        logger.setLevel(logging.ERROR)
        logger.propagate = False
    config = uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=_SHUTDOWN_WAIT_S)
    return uvicorn.Server(config)


class _OneLineHandler(logging.Handler):
    """Shows an error of the server once and in one line, without its traceback."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self.shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        if error is None or not isinstance(error, Exception):
            return  # a request that MLflow has answered with a refusal, or one that was cancelled
        text = quoted_error(error)
        if text not in self.shown:
            self.shown.add(text)
            console.notice(f"MLflow's server reports: {text}")


def _show_runs(address: str, store: Store, experiment: Any) -> None:
    """Print the link to the experiment's table of runs, and open it where there is a screen."""
    page = runs_page(experiment.experiment_id, _save_view(store, experiment))
    url = f"{address.rstrip('/')}/{page}"
    console.say(f"The runs are at {url}", "bold")
    if sys.stdout.isatty() and _has_screen():
        # The browser's request waits for the server, and some browsers' commands wait for that.
        threading.Thread(target=webbrowser.open, args=[url], daemon=not store.is_server).start()


def _save_view(store: Store, experiment: Any) -> bool:
    """Update rtlab's saved view unless the user has changed it. Returns whether a link opens it."""
    view = saved_view(_sweeps(store, experiment))
    if not is_unchanged(experiment.tags.get(VIEW_TAG, view)):
        return True
    try:
        with store.reaching():
            store.client.set_experiment_tag(experiment.experiment_id, VIEW_TAG, view)
    except UserError:  # the store may be read but not written
        return not store.is_server or VIEW_TAG in experiment.tags
    return True


def _has_screen() -> bool:
    if sys.platform != "linux":
        return True
    return "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
