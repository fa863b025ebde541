"""Whether the fits of a run go side by side, and in how many processes."""

import math
import multiprocessing

from rtlab.config.fitting import default_callbacks
from rtlab.config.parse import plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.config.targets import code_versions
from rtlab.models.contract import make_model
from rtlab.runtime.parallel import cores
from rtlab.runtime.resources import free_memory_bytes

# All processes read one cache, but each fit scales a copy of its trials. The workers' copies
# together stay below this, so that a large cohort needs no more memory with folds than without.
_MOST_COPIED_BYTES = 1e9
_BYTES_PER_VALUE = 4
_PROCESS_BYTES = 0.6e9  # torch, Lightning, and a small network at work
_SHARE_OF_FREE_MEMORY = 0.5  # the rest is for other programs
_MOST_WORKERS = 7

# With these of Lightning's arguments, fits at the same time would write to the same place.
_ARGUMENTS_THAT_WRITE = {"logger", "profiler", "enable_progress_bar", "default_root_dir"}


def goes_side_by_side(settings: Training, inputs_shape: tuple[int, ...]) -> bool:
    """Whether each fit gets one core. This never depends on the load, since the numbers might.

    A user's classes and callbacks stay in this process and see the folds in turn: they may keep
    state, or exist only in a notebook.
    """
    return (
        make_model(settings.model).suits_one_core(settings.trainer)
        and not code_versions(plain(settings, RESULT_KEYS))
        and settings.callbacks.keys() <= default_callbacks().keys()
        and _ARGUMENTS_THAT_WRITE.isdisjoint(settings.trainer.others)
        and _size_bytes(inputs_shape) <= _MOST_COPIED_BYTES
    )


def count_workers(fit_count: int, inputs_shape: tuple[int, ...]) -> int:
    """How many processes the cores and the memory allow beside this one, which fits too."""
    if multiprocessing.current_process().daemon:  # as in a Pool, which may start no process
        return 0
    inputs_bytes = _size_bytes(inputs_shape)
    spare_bytes = _SHARE_OF_FREE_MEMORY * (free_memory_bytes() - inputs_bytes)
    limits = (
        fit_count - 1,
        cores() - 1,
        spare_bytes / (_PROCESS_BYTES + inputs_bytes),
        _MOST_COPIED_BYTES / inputs_bytes,
        _MOST_WORKERS,
    )
    return max(0, int(min(limits)))


def import_for_fit(settings: Training) -> None:
    """Make a worker ready: the imports take as long as a small fit."""
    from rtlab.models.networks.checks import check_lightning_settings

    make_model(settings.model)
    check_lightning_settings(settings)


def _size_bytes(inputs_shape: tuple[int, ...]) -> int:
    return math.prod(inputs_shape) * _BYTES_PER_VALUE
