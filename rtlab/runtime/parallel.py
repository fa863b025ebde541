"""Work spread over the cores that this process may use."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from rtlab.runtime import console
from rtlab.runtime.library_warnings import keeping_warnings, warning_again
from rtlab.runtime.process import worker_options
from rtlab.runtime.resources import core_limit, visible_cores

Item = TypeVar("Item")
Value = TypeVar("Value")

_WORTH_PROCESSES_S = 4.0  # starting them takes a second or two
_SLOW_ITEMS_AS_PROOF = 2  # a first slow item may only be importing
_MOST_WORKERS = 8  # each may hold a recording in memory
_IDLE_WORKER_TIMEOUT_S = 10
_CHUNK_ROWS = 128
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def cores() -> int:
    """How many threads or processes may work at once."""
    return core_limit()


@contextmanager
def within_core_limit() -> Iterator[None]:
    """Hold the loaded libraries to `cores()`. By themselves they heed neither a quota nor SLURM."""
    is_limited = cores() < visible_cores()
    with threadpool_limits(cores() if is_limited else None):
        yield


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Make `cores()` at most `count`, here and in the processes that start meanwhile."""
    earlier_values = {name: os.environ.get(name) for name in _THREAD_VARIABLES}
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(count)))
    try:
        with threadpool_limits(count):
            yield
    finally:
        for name, value in earlier_values.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def spread(work: Callable[[Item], Value], items: Sequence[Item], description: str) -> list[Value]:
    """Map in order, with a progress bar: here while items are quick, then in processes.

    Threads would not do. They pass the GIL back and forth so often that two are slower than one.
    """
    values: list[Value] = []
    with threadpool_limits(1), console.progress(description, len(items)) as advance:
        for value in _while_quick(work, items):
            values.append(value)
            advance()

        remaining = items[len(values) :]
        if len(remaining) > 0:
            for value in in_processes(work, remaining):
                values.append(value)
                advance()
    return values


def _while_quick(work: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    """Map in this process, and stop once the items left have proved worth starting others."""
    slow_items = 0
    for done, item in enumerate(items, start=1):
        began_s = time.perf_counter()
        value = work(item)
        item_s = time.perf_counter() - began_s
        yield value

        remaining_s = item_s * (len(items) - done)
        if remaining_s > _WORTH_PROCESSES_S:
            slow_items += 1
        if slow_items >= _SLOW_ITEMS_AS_PROOF and cores() > 1:
            return


def in_processes(
    work: Callable[[Item], Value],
    items: Iterable[Item],
    worker_count: int | None = None,
    code_versions: Sequence[str] = (),
) -> Iterator[Value]:
    """Map in order over worker processes of one thread each, by default one for each core.

    Workers end once they are idle, or once this process has ended. Until then joblib uses them
    again, unless the working folder, Python's path or the `code_versions` of the user's own classes
    have changed.
    """
    import joblib

    worker_count = min(worker_count or cores(), _MOST_WORKERS)
    with joblib.parallel_config(
        "loky",
        inner_max_num_threads=1,
        idle_worker_timeout=_IDLE_WORKER_TIMEOUT_S,
        **worker_options(str(Path.cwd()), *sys.path, *code_versions),
    ):
        workers = joblib.Parallel(worker_count, return_as="generator", max_nbytes=None)
    outcomes = workers(joblib.delayed(keeping_warnings)(work, item) for item in items)
    return warning_again(outcomes)


def map_chunks(work: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Apply `work` to runs of rows in threads, for long NumPy routines that would use one core.

    `x` is (rows, ...), and `work` must treat each row by itself. The rows keep their order.
    """
    if len(x) <= _CHUNK_ROWS:
        return work(x)

    chunks = np.array_split(x, math.ceil(len(x) / _CHUNK_ROWS))
    with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool:
        outputs = list(pool.map(work, chunks))
        return np.concatenate(outputs)
