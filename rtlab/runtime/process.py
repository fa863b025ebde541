"""What a command does to its own process."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

from rtlab.errors import Killed

# For the young, middle and old generation of objects. Python's own are about (700, 10, 10).
_RARE_GC_THRESHOLDS = (200_000, 20, 100)
_FAILING_HANDLERS = ("strict", "surrogateescape")  # of a sign that an encoding lacks
_WATCH_EVERY_S = 0.5
_LARGE_BLOCK_BYTES = 30_000_000  # glibc heeds up to 32 MiB


def tune_process() -> None:
    """Settings that last as long as the process. Only a command makes them, and never an import."""
    # torch's threads would spin while they wait for each other. Beside other work, they then use
    # up their turn on a core. OpenMP reads this as torch is imported.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")

    # glibc returns freed memory to the system beyond twice the largest block freed so far, and
    # the next trial's arrays then fault it in again: half the time of the hand-made features.
    # Freeing one block, never touched, raises that limit. See M_MMAP_THRESHOLD in `man mallopt`.
    bytes(_LARGE_BLOCK_BYTES)

    atexit.register(gc.freeze)  # the last collection, over all of torch, would take a second

    # On Windows a file or a pipe takes few characters, and Hydra prints settings as they are.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in _FAILING_HANDLERS:
        sys.stdout.reconfigure(errors="backslashreplace")


def end_with_parent(parent_pid: int) -> None:
    """In a worker: end as soon as the process that started it has, even by `kill -9`."""

    def watch() -> None:
        if sys.platform == "win32":  # there an orphan keeps its parent's id
            import psutil

            with suppress(psutil.NoSuchProcess):
                psutil.Process(parent_pid).wait()
        else:
            while os.getppid() == parent_pid:
                time.sleep(_WATCH_EVERY_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def worker_options(*state: str) -> dict[str, Any]:
    """The arguments of joblib's loky backend with which its workers end with this process.

    joblib starts new workers when these arguments change, and so whenever `state` does.
    """
    return {"initializer": _start_worker, "initargs": (os.getpid(), *state)}


def _start_worker(parent_pid: int, *state: str) -> None:
    end_with_parent(parent_pid)


@contextmanager
def killable() -> Iterator[None]:
    """Turn Ctrl-C and SIGTERM into Killed, so that a run can record its end."""
    earlier_handlers = {}
    # Python lets only the main thread set a handler.
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            earlier_handlers[number] = signal.signal(number, _raise_killed)
    try:
        yield
    finally:
        for number, handler in earlier_handlers.items():
            if handler is None:  # it was not set from Python
                handler = signal.SIG_DFL
            signal.signal(number, handler)


def _raise_killed(number: int, frame: FrameType | None) -> None:
    signal.signal(number, signal.SIG_DFL)  # a second signal ends the process at once
    raise Killed(number)


@contextmanager
def rare_collections() -> Iterator[None]:
    """Collect garbage less often.

    Importing torch and MLflow makes millions of lasting objects, and collecting among them
    takes seconds.
    """
    earlier_thresholds = gc.get_threshold()
    gc.set_threshold(*_RARE_GC_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*earlier_thresholds)
