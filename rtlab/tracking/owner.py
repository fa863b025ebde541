"""Which process a run belongs to, so that a run whose process was killed can be told."""

import os
import socket

OWNER_TAG = "rtlab.process"


def this_process() -> str:
    """The value of OWNER_TAG for a run that begins here: "HOST:PID"."""
    return f"{socket.gethostname()}:{os.getpid()}"


def is_gone(owner: str) -> bool:
    """Whether the process "HOST:PID" is known to have ended. Only its own machine can know."""
    host, _, pid = owner.rpartition(":")
    if host != socket.gethostname():
        return False
    if os.name != "posix":  # on Windows the call below would end the process
        return False

    try:
        os.kill(int(pid), 0)  # signal 0 only asks whether the process exists
    except ProcessLookupError:
        return True
    except OSError:  # it exists, and is another user's
        return False
    return False
