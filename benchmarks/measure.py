"""Timing, and the rows that a benchmark gives."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    ours: str
    theirs: str
    result: str
    target: str
    met: bool


def side_by_side(*works: Callable[[], object], rounds: int) -> list[float]:
    """The median seconds of each, taken in turns after one warm-up, so that all meet the same machine."""
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, own in zip(works, seconds, strict=True):
            began = time.perf_counter()
            work()
            own.append(time.perf_counter() - began)
    return [statistics.median(own[1:]) for own in seconds]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def faster(work: str, beside: str, ours: float, theirs: float, target: float) -> Row:
    ratio = theirs / ours
    return Row(
        work,
        beside,
        duration(ours),
        duration(theirs),
        f"{ratio:.2f}× as fast",
        f"{target:g}×",
        ratio >= target,
    )


def within(work: str, beside: str, ours: float, theirs: float, target: float) -> Row:
    ratio = ours / theirs
    return Row(
        work,
        beside,
        duration(ours),
        duration(theirs),
        f"{ratio:.2f}× its time",
        f"≤ {target:g}×",
        ratio <= target,
    )


def process(arguments: Sequence[str]) -> tuple[float, float]:
    """The seconds and the peak GB of a new Python process."""
    # A child starts with its parent's peak, so a small process in between starts it and reports on it.
    middle = "import os, sys; _, code, use = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0); "
    middle += "print(use.ru_maxrss); sys.exit(bool(code))"
    began = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", middle, sys.executable, *arguments], env=os.environ
    )
    return time.perf_counter() - began, int(printed.split()[-1]) * (
        1 if sys.platform == "darwin" else 1024
    ) / 1e9
