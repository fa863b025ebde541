"""Whether the fits of a run go to worker processes, and to how many."""

import math
import multiprocessing
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from rtlab.config.fitting import default_callbacks
from rtlab.config.parse import plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.config.targets import code_versions, targets_without_file
from rtlab.models.contract import Setup
from rtlab.models.forest_stage import new_model
from rtlab.representations.dataset import Dataset
from rtlab.runtime import console
from rtlab.runtime.parallel import cores, in_processes, on_cores
from rtlab.runtime.resources import free_memory_bytes

Value = TypeVar("Value")
# One fit. Its argument says whether it runs in this process, and so can return its model.
Fit = Callable[[bool], Value]

# All processes read one cache, but each fit scales a copy of its trials. Together those copies
# stay below this, so that a large cohort needs no more memory with folds than without.
_MOST_COPIED_BYTES = 2e9
_BYTES_PER_VALUE = 4
_PROCESS_BYTES = 0.6e9  # torch, Lightning, and a small network at work
_SHARE_OF_FREE_MEMORY = 0.5  # the rest is for other programs
# With these of Lightning's arguments, fits at the same time would write to the same place.
_ARGUMENTS_THAT_WRITE = {"logger", "profiler", "enable_progress_bar", "default_root_dir"}


def map_fits(
    fits: Sequence[Fit[Value]], dataset: Dataset, settings: Training
) -> Generator[Value, None, None]:
    """The result of each fit, in order.

    Fits that suit one core get one whether or not there are workers, so that their numbers never
    depend on the machine's load.
    """
    inputs_bytes = math.prod(dataset.windows.shape) * _BYTES_PER_VALUE
    has_one_core = len(fits) > 1 and suits_workers(settings, inputs_bytes)
    worker_count = count_workers(len(fits), inputs_bytes) if has_one_core else 1
    values = plain(settings, RESULT_KEYS)
    definitions = _pickled_definitions(values) if worker_count > 1 else None

    with (
        on_cores(1 if has_one_core else cores()),
        console.progress("Fitting", len(fits)) as advance,
    ):
        outcomes: Iterator[Value]
        if definitions is None:
            outcomes = (fit(True) for fit in fits)
        else:
            work = partial(_in_worker, definitions)
            outcomes = in_processes(work, fits, worker_count, code_versions(values))
        for result in outcomes:
            advance()
            yield result


def suits_workers(settings: Training, inputs_bytes: float) -> bool:
    """A user's callbacks stay in this process and see the folds in turn, as they may keep state."""
    return (
        new_model(settings, Setup()).suits_one_core(settings.trainer)
        and settings.callbacks.keys() <= default_callbacks().keys()
        and _ARGUMENTS_THAT_WRITE.isdisjoint(settings.trainer.others)
        and 2 * inputs_bytes <= _MOST_COPIED_BYTES
    )


def count_workers(fit_count: int, inputs_bytes: float) -> int:
    """How many fits the cores and the memory allow at once."""
    if multiprocessing.current_process().daemon:  # as in a Pool, which may start no process
        return 1
    by_memory = _SHARE_OF_FREE_MEMORY * free_memory_bytes() / (_PROCESS_BYTES + inputs_bytes)
    return max(1, int(min(fit_count, cores(), by_memory, _MOST_COPIED_BYTES / inputs_bytes)))


def _pickled_definitions(settings: dict[str, Any]) -> bytes | None:
    """The classes of a script or a notebook, or None if a worker cannot be given them."""
    definitions = targets_without_file(settings)
    if any(not name.startswith("__main__.") for name in definitions):
        return None
    try:
        return cloudpickle.dumps(definitions)
    except Exception:  # a class refers to something that cannot be sent, such as an open file
        return None


def _in_worker(definitions: bytes, fit: Fit[Value]) -> Value:
    for name, definition in cloudpickle.loads(definitions).items():
        setattr(sys.modules["__main__"], name.removeprefix("__main__."), definition)
    with console.without_bars(), console.silenced():
        return fit(False)
