"""Whole runs by their use of the cores: beside other work, with folds, and up to the verdict."""

import compileall
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Thread

import psutil

import rtlab
from benchmarks.measure import run_python
from benchmarks.rows import Row, faster, within
from rtlab.runtime.parallel import cores

TRAIN = [sys.executable, "-m", "rtlab", "train"]
ONE_THREAD = {"OMP_NUM_THREADS": "1"}

_VERDICT_ROUNDS = 5
_BUSY_EPOCHS = 6
_FOLD_EPOCHS = 11
_MEMORY_EVERY_S = 2.0  # reading it takes time from the run

# How `rtlab train` begins the line before its fits, the head of its scores, and the last line of
# the verdict on simulated data.
_BEFORE_FITS = "Fitting"
_SCORES = "test "
_END_OF_VERDICT = "Caution: Simulated"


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
    words = _epochs(_BUSY_EPOCHS)
    _train(_epochs(1))  # fills the cache
    for count in (1, cores() + 1):
        with _busy_processes(count):
            default_s = _train(words).fitting_s
            one_thread_s = _train(words, ONE_THREAD).fitting_s
        work = f"A fit of cnn3d beside busy processes: {count}"
        yield within(work, "one thread", default_s, one_thread_s, target=1.25)


def folds() -> Iterator[Row]:
    """Five folds of cnn3d and the model to keep. It fails unless the numbers are the same."""
    words = [*_epochs(_FOLD_EPOCHS), "split.folds=5"]
    _train(_epochs(1))  # fills the cache
    default = _train([*words, "output_dir=folds_default"])
    one_thread = _train([*words, "output_dir=folds_one_thread"], ONE_THREAD)
    for name in ("predictions.csv", "model/weights.safetensors"):
        expected = Path("folds_one_thread", name).read_bytes()
        assert Path("folds_default", name).read_bytes() == expected, f"{name} differs"

    beside = "one thread"
    work = "Five folds of cnn3d, from the plan to the scores"
    yield faster(work, beside, default.fitting_s, one_thread.fitting_s, target=1.8)
    yield faster("The same, whole process", beside, default.whole_s, one_thread.whole_s, target=1.8)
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


def verdict() -> Iterator[Row]:
    """A cached ridge until its verdict is printed, beside imports until they are done."""
    compileall.compile_dir(Path(rtlab.__file__).parent, quiet=1)  # as pip did for the libraries
    imports = [sys.executable, "-c", "import mlflow, sklearn, mne; print('done')"]
    run_python([*TRAIN[1:], "model=ridge"])  # fills the cache

    verdicts_s = []
    imports_s = []
    for _ in range(_VERDICT_ROUNDS):
        verdicts_s.append(_train(["model=ridge"]).until_s(_END_OF_VERDICT))
        imports_s.append(_follow(imports).until_s("done"))
    work = "A cached model=ridge run, until its verdict"
    verdict_s = statistics.median(verdicts_s)
    yield within(work, "import mlflow, sklearn, mne", verdict_s, statistics.median(imports_s), 1)


def _epochs(count: int) -> list[str]:
    """The settings for so many epochs of cnn3d on the CPU, without stopping early."""
    epochs = [f"trainer.max_epochs={count}", f"trainer.patience={count}"]
    return ["model=cnn3d", "trainer.accelerator=cpu", *epochs]


def _train(words: Sequence[str], variables: Mapping[str, str] | None = None) -> _Timeline:
    return _follow([*TRAIN, *words], variables)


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
