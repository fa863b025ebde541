"""Whole runs by their use of the cores: beside other work, and with folds."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Thread

import psutil

from benchmarks.rows import Row, faster, within
from rtlab.runtime.parallel import cores

TRAIN = [sys.executable, "-m", "rtlab", "train"]
ONE_THREAD = {"OMP_NUM_THREADS": "1"}

_BUSY_EPOCHS = 6
_FOLD_EPOCHS = 11
_MEMORY_EVERY_S = 2.0  # reading it takes time from the run

# How `rtlab train` begins the line before its fits, and the head of its scores.
_BEFORE_FITS = "Fitting"
_SCORES = "test "


@dataclass(frozen=True)
class _Timeline:
    """What a process printed and when, in seconds from its start, and the time of its end."""

    lines: list[tuple[float, str]]
    whole_s: float
    peak_gb: float

    def until_s(self, beginning: str) -> float:
        """When the first line with this beginning came."""
        return next(at_s for at_s, line in self.lines if line.startswith(beginning))

    @property
    def fitting_s(self) -> float:
        """From the plan to the scores, which includes importing Lightning and starting workers."""
        return self.until_s(_SCORES) - self.until_s(_BEFORE_FITS)


def busy() -> Iterator[Row]:
    """One fit of cnn3d with the default threads and with one, while other processes compute."""
    overrides = _epochs(_BUSY_EPOCHS)
    _train(_epochs(1))  # fills the cache
    for count in (1, cores() + 1):
        with _busy_processes(count):
            default_s = _train(overrides).fitting_s
            one_thread_s = _train(overrides, ONE_THREAD).fitting_s
        work = f"A fit of cnn3d beside busy processes: {count}"
        yield within(work, "one thread", default_s, one_thread_s, target=1.25)


def folds() -> Iterator[Row]:
    """Five folds of cnn3d and the model to keep. It fails unless the numbers are the same."""
    overrides = [*_epochs(_FOLD_EPOCHS), "split.folds=5"]
    _train(_epochs(1))  # fills the cache
    default = _train([*overrides, "output_dir=folds_default"])
    one_thread = _train([*overrides, "output_dir=folds_one_thread"], ONE_THREAD)
    for name in ("predictions.csv", "model/weights.safetensors"):
        expected = Path("folds_one_thread", name).read_bytes()
        assert Path("folds_default", name).read_bytes() == expected, f"{name} differs"

    beside = "one thread"
    work = "Five folds of cnn3d, from the plan to the scores"
    yield faster(work, beside, default.fitting_s, one_thread.fitting_s, target=1.7)
    yield faster("The same, whole process", beside, default.whole_s, one_thread.whole_s, target=1.7)
    growth = default.peak_gb / one_thread.peak_gb
    yield Row(
        work="Their peak memory, in all processes",
        beside=beside,
        rtlab=f"{default.peak_gb:.2f} GB",
        peer=f"{one_thread.peak_gb:.2f} GB",
        outcome=f"{growth:.2f}× its memory",
        target=f"< {cores()}×, a run a core",
        met=growth < cores(),
    )


def _epochs(count: int) -> list[str]:
    """The settings for so many epochs of cnn3d on the CPU, without stopping early."""
    epochs = [f"trainer.max_epochs={count}", f"trainer.patience={count}"]
    return ["model=cnn3d", "trainer.accelerator=cpu", *epochs]


def _train(overrides: Sequence[str], variables: Mapping[str, str] | None = None) -> _Timeline:
    return _follow([*TRAIN, *overrides], variables)


def _follow(command: Sequence[str], variables: Mapping[str, str] | None = None) -> _Timeline:
    """Run a command, which must succeed."""
    environment = {**os.environ, "PYTHONUNBUFFERED": "1", **(variables or {})}
    memory_gb = [0.0]
    began_s = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stdout
        watch = Thread(target=_note_memory, args=(psutil.Process(process.pid), memory_gb))
        watch.start()
        lines = [(time.perf_counter() - began_s, line.strip()) for line in process.stdout]
    whole_s = time.perf_counter() - began_s
    watch.join()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return _Timeline(lines, whole_s, max(memory_gb))


def _note_memory(parent: psutil.Process, memory_gb: list[float]) -> None:
    """Sample a process with its children. On Linux, the pages that they share count once."""
    while parent.is_running():
        with suppress(psutil.Error):
            family = [parent, *parent.children(recursive=True)]
            usages = [process.memory_full_info() for process in family]
            memory_gb.append(sum(getattr(usage, "pss", usage.rss) for usage in usages) / 1e9)
        time.sleep(_MEMORY_EVERY_S)


@contextmanager
def _busy_processes(count: int) -> Iterator[None]:
    processes = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()
