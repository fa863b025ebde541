"""Which process a run belongs to, so that a run whose process was killed can be told."""

import os
import socket

import psutil

OWNER_TAG = "rtlab.process"


def this_process() -> str:
    """The value of OWNER_TAG for a run that begins here: "HOST:PID"."""
    return f"{socket.gethostname()}:{os.getpid()}"


def is_gone(owner: str) -> bool:
    """Whether the process "HOST:PID" is known to have ended. Only its own machine can know."""
    host, _, pid = owner.rpartition(":")
    return host == socket.gethostname() and not psutil.pid_exists(int(pid))
