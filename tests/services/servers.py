"""Start and stop real servers on loopback.

`make test-services` runs these tests in a network namespace that has nothing else.
"""

import os
import signal
import socket
import subprocess
from contextlib import contextmanager

import pytest

from tests.helpers import wait_for

SERVICE_MARKS = [pytest.mark.services, pytest.mark.filterwarnings("ignore")]


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(*command, port=None, **popen_options):
    """A process that listens on `port`, if one is given. It is stopped with its children."""
    words = [str(word) for word in command]
    process = subprocess.Popen(words, start_new_session=True, **popen_options)
    try:
        if port is not None:
            wait_for(lambda: answers(port), command[0])
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(60)


def mlflow_server(port, *options, host="127.0.0.1"):
    command = ["mlflow", "server"]
    command += ["--backend-store-uri", "sqlite:///server.db"]
    command += ["--artifacts-destination", "artifacts"]
    command += ["--host", host, "--port", port, "--workers", 1, *options]
    return running(*command, port=port)
