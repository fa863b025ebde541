"""What a command does to its own process."""

import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from rtlab.errors import Killed


@contextmanager
def killable() -> Iterator[None]:
    """Turn Ctrl-C and SIGTERM into Killed, so that a run can record its end. A second signal ends it at once."""
    numbers = (
        (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        else ()
    )

    def stop(number: int, frame: FrameType | None) -> None:
        signal.signal(number, signal.SIG_DFL)
        raise Killed(number)

    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


@contextmanager
def rare_collections() -> Iterator[None]:
    """Importing torch and MLflow makes millions of lasting objects, and collecting among them takes seconds."""
    before = gc.get_threshold()
    gc.set_threshold(200_000, 20, 100)
    try:
        yield
    finally:
        gc.set_threshold(*before)
