"""Work spread over the cores that this process may use."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from rtlab import console

Item = TypeVar("Item")
Value = TypeVar("Value")
_WORTH_PROCESSES_S = 4.0  # starting them takes a second or two
_MOST_WORKERS = 8  # each may hold a recording in memory


def cores() -> int:
    """The cores allowed by the CPU affinity and by OMP_NUM_THREADS, which joblib sets to each worker's share."""
    allowed = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(allowed, int(limit))) if limit.isdigit() else allowed


def in_processes(work: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """Map in order over worker processes of one thread each. Idle or orphaned workers soon end by themselves."""
    import joblib

    with joblib.parallel_config("loky", inner_max_num_threads=1, idle_worker_timeout=10):
        workers = joblib.Parallel(
            min(cores(), _MOST_WORKERS), return_as="generator", max_nbytes=None
        )
    return workers(joblib.delayed(work)(item) for item in items)


def spread(work: Callable[[Item], Value], items: Sequence[Item], description: str) -> list[Value]:
    """Map in order, with a progress bar: here while items are quick, and in processes once they prove slow.

    Threads would not do. They pass the GIL back and forth so often that two are slower than one.
    """
    values: list[Value] = []
    with threadpool_limits(1), console.progress(description, len(items)) as advance:
        slow = 0
        while len(values) < len(items) and (
            slow < 2 or cores() == 1
        ):  # a first slow item may only be importing
            began = time.perf_counter()
            values.append(work(items[len(values)]))
            slow += (time.perf_counter() - began) * (len(items) - len(values)) > _WORTH_PROCESSES_S
            advance()
        for value in in_processes(work, items[len(values) :]) if len(values) < len(items) else ():
            values.append(value)
            advance()
    return values


def map_chunks(work: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Apply `work` to runs of rows in threads, for long NumPy routines that would use one core."""
    if len(x) <= 128:
        return work(x)
    with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool:
        return np.concatenate(list(pool.map(work, np.array_split(x, -(-len(x) // 128)))))
