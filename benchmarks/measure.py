"""Time and memory, of functions and of whole processes."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from unittest import mock

from threadpoolctl import threadpool_limits

# A child starts with its parent's peak memory. So this small process stands in between: it starts
# the command in its arguments, and prints that command's peak.
_PRINT_PEAK_MEMORY = """
import os, sys
child = os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:])
_, status, usage = os.wait4(child, 0)
print(usage.ru_maxrss)
sys.exit(bool(status))
"""
_MAXRSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Usage:
    """What a process took: time by the clock, and resident memory at its highest."""

    seconds: float
    peak_gb: float


def side_by_side(*works: Callable[[], object], rounds: int) -> list[float]:
    """The median seconds of each work.

    They take turns after one warm-up, so that all meet the same machine.
    """
    for work in works:
        work()

    timings_s: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, work_timings_s in zip(works, timings_s, strict=True):
            began = time.perf_counter()
            work()
            work_timings_s.append(time.perf_counter() - began)
    return [statistics.median(work_timings_s) for work_timings_s in timings_s]


@contextmanager
def one_core() -> Iterator[None]:
    """Keep rtlab and the numerical libraries to one process and one thread."""
    with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"), threadpool_limits(1):
        yield


def run_python(arguments: Sequence[str]) -> Usage:
    """Measure a new Python process, which must succeed."""
    go_between = [sys.executable, "-S", "-c", _PRINT_PEAK_MEMORY]
    command = [sys.executable, *arguments]

    began = time.perf_counter()
    printed = subprocess.check_output([*go_between, *command], env=os.environ)
    seconds = time.perf_counter() - began

    peak_bytes = int(printed.split()[-1]) * _MAXRSS_UNIT_BYTES
    return Usage(seconds, peak_bytes / 1e9)
