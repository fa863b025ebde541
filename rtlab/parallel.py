"""Work spread over the cores that this process may use."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from rtlab import console

Item = TypeVar("Item")
Value = TypeVar("Value")


def cores() -> int:
    """The cores allowed by the CPU affinity and by OMP_NUM_THREADS, which joblib sets to each worker's share."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(allowed, int(limit))) if limit.isdigit() else allowed


def thread_map(work: Callable[[Item], Value], items: Sequence[Item], description: str) -> list[Value]:
    """Map in order, with a progress bar. Threads suffice, since NumPy and file reads release the GIL."""
    pool = ThreadPoolExecutor(min(cores(), 8))  # each thread may hold a recording in memory
    try:
        with threadpool_limits(1), console.progress(description, len(items)) as advance:
            values = []
            for value in pool.map(work, items):
                values.append(value)
                advance()
            return values
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def map_chunks(work: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Apply `work` to runs of rows on all cores, for NumPy routines that would use one."""
    if len(x) <= 128:
        return work(x)
    return np.concatenate(thread_map(work, np.array_split(x, -(-len(x) // 128)), "Transforming"))
