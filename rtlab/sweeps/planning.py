"""What a sweep will run: the settings that it varies, its jobs, and their folders."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import cast

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep
from hydra.errors import HydraException

from rtlab.config.overrides import is_hydras, is_text, text_choices
from rtlab.config.parse import plain
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.errors import UserError, require
from rtlab.runtime.files import digest
from rtlab.sweeps.jobs import Job

MAX_JOBS = 10_000

# The choices of one setting: overrides, such as ["seed=0", "seed=1"], or an interval to search.
Axis = list[str] | IntervalSweep

_UNSAFE_IN_FOLDER_NAME = re.compile(r"[^\w=.+-]+")
_MAX_NAME_LENGTH = 80  # of a job's name in its folder's, since file systems limit that
_SHOWN_KEY_CHARACTERS = 8


@dataclass(frozen=True)
class SweepPlan:
    """A sweep whose settings are composed and checked.

    Attributes
    ----------
    settings
        Those of the overrides that all jobs share. `output_dir` is the sweep's folder.
    axes
        What varies, by the name of the setting.
    make_job
        Composes the job of a number, from 1, and an override of each axis.
    file
        The name of the sweep's file in sweeps/, if it has one.
    """

    settings: Settings
    axes: dict[str, Axis]
    make_job: Callable[[int, Sequence[str]], Job]
    file: str | None = None

    @property
    def key(self) -> str:
        """See `sweep_key`."""
        return sweep_key(self.settings, self.axes)

    @property
    def name(self) -> str:
        """The name of its run: its file or what varies, and a key that no other sweep has."""
        subject = self.file or " × ".join(self.axes) or self.settings.title
        return f"sweep {subject} {self.key[:_SHOWN_KEY_CHARACTERS]}"

    @property
    def folder(self) -> Path:
        """The folder that holds the folders of its jobs."""
        assert self.settings.output_dir
        return Path(self.settings.output_dir)

    @property
    def total(self) -> int:
        """The number of jobs."""
        return self.settings.search.trials or len(self.jobs)

    @cached_property
    def jobs(self) -> list[Job]:
        """The grid, or for a search one job that shows its settings to be valid."""
        if self.settings.search.trials:
            return [
                self.make_job(1, [first_override(key, axis) for key, axis in self.axes.items()])
            ]
        numbered = enumerate(_grid(self.axes), start=1)
        return [self.make_job(number, overrides) for number, overrides in numbered]

    def check(self) -> None:
        """Refuse a mistake in any job of a grid, before the first job runs."""
        self._check_search()
        can_run = any(job.status == "waiting" for job in self.jobs)
        if self.settings.search.trials:
            require("optuna", "search", "A search")
        elif not can_run:
            raise UserError(f"No job of this sweep can run. The first: {self.jobs[0].reason}")

    def _check_search(self) -> None:
        search = self.settings.search
        if search.pruner != "none" and not search.trials:
            raise UserError("search.pruner stops the jobs of a search. Add search.trials=30.")
        if search.pruner != "none" and search.nested:
            raise UserError(
                "search.pruner would let one fold's trials remove jobs from another fold's choice, "
                "which search.nested rules out. Drop one of them."
            )
        if search.nested and any(job.settings.split.folds == 1 for job in self.jobs):
            raise UserError(
                "search.nested chooses within each fold. Add split.folds=5. With one split, the "
                "choice is already made without its test trials."
            )


def sweep_key(settings: Settings, axes: dict[str, Axis]) -> str:
    """A hash by which the same sweep, started again, finds its earlier run and folder."""
    shared_values = plain(with_absolute_paths(settings), (*RESULT_KEYS, "metric"))
    if settings.search.pruner != "none" or settings.search.nested:
        shared_values["search"] = [settings.search.pruner, settings.search.nested]
    if settings.search.keep_models:
        shared_values["keep_models"] = settings.search.keep_models
    return digest(shared_values, {key: str(axis) for key, axis in axes.items()})


def default_folder(key: str) -> str:
    """The folder of a sweep of trainings that has no `output_dir`."""
    return f"outputs/sweep_{key[:_SHOWN_KEY_CHARACTERS]}"


def default_subdir(number: int, name: str) -> str:
    """The name of a job's folder, such as "001_seed=0"."""
    safe_name = _UNSAFE_IN_FOLDER_NAME.sub("_", name)[:_MAX_NAME_LENGTH]
    return f"{number:03}_{safe_name}".rstrip(".")  # Windows drops the dots at the end of a name


def _grid(axes: dict[str, Axis]) -> list[list[str]]:
    """Every combination of one override from each axis. The last axis changes fastest."""
    choices = [axis for axis in axes.values() if isinstance(axis, list)]
    if len(choices) < len(axes):
        raise UserError(
            "An interval() is searched, not listed. Add search.trials=30, or list the values."
        )
    if math.prod(len(overrides) for overrides in choices) > MAX_JOBS:
        raise UserError(
            f"The grid has over {MAX_JOBS:,} jobs, the limit. Narrow it, or add search.trials=100."
        )
    return [list(overrides) for overrides in itertools.product(*choices)]


def first_override(key: str, axis: Axis) -> str:
    """The override for an axis's first choice, or for the lower end of its interval."""
    if isinstance(axis, IntervalSweep):
        return f"{key}={axis.start}"
    return axis[0]


def read_axis(override: str, loader: ConfigLoader) -> Axis:
    """The overrides that an override stands for, or the interval to search."""
    choices = text_choices(override) if is_text(override) else None
    if choices:
        return choices
    try:
        (parsed,) = OverridesParser.create(loader).parse_overrides([override])
    except HydraException:
        return [override]  # composing it explains what is wrong

    if not parsed.is_sweep_override():
        return [override]
    if is_hydras(override):
        raise UserError(f"{override}: Hydra's own settings cannot be swept. Give one value.")
    if parsed.is_interval_sweep():
        return cast(IntervalSweep, parsed.value())

    # One past the limit is enough to refuse a huge range().
    values = list(itertools.islice(parsed.sweep_string_iterator(), MAX_JOBS + 1))
    if not values:
        raise UserError(
            f"{override} gives no value to sweep over. "
            "glob() matches the files of a group, as in model=glob(cnn*)."
        )
    return [f"{parsed.get_key_element()}={value}" for value in values]


def varies(axis: Axis) -> bool:
    """Whether an axis has more than one value."""
    return isinstance(axis, IntervalSweep) or len(axis) > 1


def fixed_overrides(axes: Iterable[Axis]) -> list[str]:
    """The overrides of the axes that leave one choice."""
    return [axis[0] for axis in axes if isinstance(axis, list) and len(axis) == 1]
