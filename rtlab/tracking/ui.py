"""Serve the MLflow UI on a store."""

import os
import socket
import subprocess
import sys
import time
import webbrowser

from rtlab import console
from rtlab.errors import UserError
from rtlab.tracking.store import Store, without_password


def _answers(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=1).close()
    except OSError:
        return False
    return True


def _show(address: str, store: Store) -> None:
    url = f"{address.rstrip('/')}/#/experiments/{store.experiment_id}/runs?workflowType=machine_learning"
    console.say(f"The runs are at {url}", "bold")
    if sys.stdout.isatty() and (
        sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    ):
        webbrowser.open(url)


def serve(store: Store, host: str, port: int) -> int:
    if store.is_server:
        _show(without_password(store.uri), store)
        return 0
    local = "127.0.0.1" if host == "0.0.0.0" else host
    if store.database and not store.database.exists():
        raise UserError(
            f"There is no store at {store.database}. Run `rtlab train` first, or set tracking.uri."
        )
    if _answers(local, port):
        raise UserError(f"Port {port} is taken. Try: rtlab ui port={port % 65535 + 1}")
    store.close_abandoned()
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        store.uri,
        "--host",
        host,
    ]
    command += ["--port", str(port), "--workers", "1", "--uvicorn-opts", "--log-level warning"]
    quiet = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "PYTHONWARNINGS": "ignore"}
    server = subprocess.Popen(
        command, env=quiet | dict(os.environ), stdout=subprocess.DEVNULL, start_new_session=True
    )
    try:
        while server.poll() is None and not _answers(local, port):
            time.sleep(0.2)
        if server.poll() is None:
            _show(f"http://{local}:{port}", store)
            console.say("Ctrl-C stops the server.")
        return server.wait()
    finally:
        if server.poll() is None:
            os.killpg(
                server.pid, 15
            ) if os.name == "posix" else server.terminate()  # its workers too
            server.wait()
