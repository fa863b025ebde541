"""Compose and check every job of a sweep before any runs."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NotRequired, TypedDict

from rtlab.cli.axes import MAX_JOBS, Axis, first_word, read_axes
from rtlab.cli.call import Call
from rtlab.cli.composing import Composer
from rtlab.config.checks import check_training
from rtlab.config.parse import plain
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.errors import ImpossibleError, UserError, require

# Words that steer the sweep, and mean nothing to one job.
_STEERING_WORDS = ("sweeps=", "search.", "metric=", "hydra")


class PlannedJob(TypedDict):
    """The arguments of a `commands.sweep.Job`, which is too heavy to import while planning.

    A job has either settings, or the status "impossible" and its reason.
    """

    number: int  # from 1
    name: str
    command: str  # repeats this job alone
    settings: NotRequired[Settings]
    status: NotRequired[str]
    reason: NotRequired[str]


@dataclass(frozen=True)
class SweepPlan:
    """What a sweep will run."""

    settings: Settings  # of the shared words alone
    shared_words: list[str]
    axes: dict[str, Axis]
    total: int  # the jobs of the grid, or the trials of the search
    plan_job: Callable[[int, Sequence[str]], PlannedJob]  # from a number and a word an axis
    jobs: list[PlannedJob]  # the grid, or for a search one job that shows its settings to be sound


def plan_sweep(call: Call, composer: Composer) -> SweepPlan:
    """The sweep that a call asks for. A mistake in any job of a grid is a UserError here."""
    shared_words, axes = read_axes(call.words, composer)
    settings = composer.settings(shared_words)
    is_search = settings.search.trials > 0

    if is_search:
        require("optuna", "search", "A search")
        total = settings.search.trials
        combinations = [[first_word(key, axis) for key, axis in axes.items()]]
    else:
        combinations = _grid(axes)
        total = len(combinations)

    repeating_words = _repeating_words(composer, shared_words)
    plan_job = partial(_plan_job, call, composer, shared_words, repeating_words)
    jobs = [plan_job(number, words) for number, words in enumerate(combinations, start=1)]

    can_run = any("settings" in job for job in jobs)
    if not is_search and not can_run:
        raise UserError(f"No job of this sweep can run. The first: {jobs[0]['reason']}")
    return SweepPlan(settings, shared_words, axes, total, plan_job, jobs)


def _grid(axes: dict[str, Axis]) -> list[list[str]]:
    """Every combination of one word from each axis. The last axis changes fastest."""
    choices = [axis for axis in axes.values() if isinstance(axis, list)]
    if len(choices) < len(axes):
        raise UserError(
            "An interval() is searched, not listed. Add search.trials=30, or list the values."
        )
    if math.prod(len(words) for words in choices) > MAX_JOBS:
        raise UserError(
            f"The grid has over {MAX_JOBS:,} jobs, the limit. Narrow it, or add search.trials=100."
        )
    return [list(words) for words in itertools.product(*choices)]


def _repeating_words(composer: Composer, shared_words: Sequence[str]) -> list[str]:
    """The shared words for the command that repeats one job.

    They leave out the sweep's file, unless that bears on the result.
    """
    lone_words = [word for word in shared_words if not word.startswith(_STEERING_WORDS)]
    with_file = plain(composer.settings(shared_words), RESULT_KEYS)
    without_file = plain(composer.settings(lone_words), RESULT_KEYS)
    if with_file == without_file:
        return lone_words
    return [*shared_words, "search.trials=0"]


def _plan_job(
    call: Call,
    composer: Composer,
    shared_words: list[str],
    repeating_words: list[str],
    number: int,
    job_words: Sequence[str],
) -> PlannedJob:
    words = [word for word in (*shared_words, *job_words) if not word.startswith("hydra")]
    settings = composer.settings(words)
    job = PlannedJob(
        number=number,
        name=" ".join(job_words) or settings.title,
        command=call.line([*repeating_words, *job_words]),
    )
    try:
        check_training(settings)
    except ImpossibleError as error:
        job["status"] = "impossible"
        job["reason"] = str(error)
    else:
        job["settings"] = settings
    return job
