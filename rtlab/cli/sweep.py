"""`rtlab train -m` and `sweeps=NAME`: a grid of jobs, or an Optuna search."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep
from hydra.errors import HydraException
from hydra.types import RunMode

from rtlab.cli.composing import Composer
from rtlab.cli.main import Call
from rtlab.cli.overrides import is_text, split_word, text_choices
from rtlab.config.checks import check_training
from rtlab.config.parse import plain
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.errors import ImpossibleError, UserError, require
from rtlab.files import digest

if TYPE_CHECKING:
    from rtlab.commands.sweep import Job, Sweep

MAX_JOBS = 10_000
Axis = list[str] | IntervalSweep


def _axis(word: str) -> Axis:
    """The words that a word stands for, or the interval to search."""
    if is_text(word):
        return text_choices(word)
    try:
        override = OverridesParser.create().parse_override(word)
    except HydraException:
        return [word]  # composing it explains what is wrong
    if override.is_interval_sweep():
        return override.value()  # type: ignore[return-value]
    if not override.is_sweep_override():
        return [word]
    values = itertools.islice(override.sweep_string_iterator(), MAX_JOBS + 1)
    return [f"{override.get_key_element()}={value}" for value in values]


def _axes(call: Call, composer: Composer) -> tuple[list[str], dict[str, Axis]]:
    """The words that all jobs share, and what varies. The command line wins over the sweep's file."""
    typed = {split_word(word)[0]: _axis(word) for word in call.words}
    fixed = [axis[0] for axis in typed.values() if isinstance(axis, list) and len(axis) == 1]
    in_file = composer.config(fixed, RunMode.MULTIRUN).hydra.sweeper.params or {}
    axes = {key.lstrip("+"): _axis(f"{key}={value}") for key, value in in_file.items()} | typed
    fixed = [axis[0] for axis in axes.values() if isinstance(axis, list) and len(axis) == 1]
    return fixed, {
        key: axis for key, axis in axes.items() if not isinstance(axis, list) or len(axis) > 1
    }


def _plan(
    call: Call,
    composer: Composer,
    fixed: list[str],
    lone: list[str],
    number: int,
    own: Sequence[str],
) -> dict[str, Any]:
    words = [word for word in (*fixed, *own) if not word.startswith("hydra")]
    settings = composer.settings(words)
    job = {
        "number": number,
        "name": " ".join(own) or settings.title,
        "command": call.line([*lone, *own]),
    }
    try:
        check_training(settings)
    except ImpossibleError as error:
        return job | {"status": "impossible", "reason": str(error)}
    return job | {"settings": settings}


def _lone_words(composer: Composer, fixed: Sequence[str]) -> list[str]:
    """The shared words for the command that repeats one job: without the sweep's file, unless that bears on it."""
    words = [
        word for word in fixed if not word.startswith(("sweeps=", "search.", "metric=", "hydra"))
    ]
    with_file, without = (plain(composer.settings(own), RESULT_KEYS) for own in (fixed, words))
    return words if with_file == without else [*fixed, "search.trials=0"]


def _search(
    sweep: "Sweep", axes: dict[str, Axis], do: Callable[[list[list[str]]], list["Job"]], width: int
) -> None:
    """Seeded, so the same search asks for the same jobs again, and finds them finished."""
    from rtlab.evaluation.metrics import LOWER_IS_BETTER

    optuna, settings = require("optuna", "search", "A search"), sweep.settings
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    direction = (
        "minimize" if settings.metric.removeprefix("val/") in LOWER_IS_BETTER else "maximize"
    )
    study = optuna.create_study(
        direction=direction, sampler=optuna.samplers.TPESampler(seed=settings.seed)
    )

    def suggest(trial: Any, key: str, axis: Axis) -> str:
        if isinstance(axis, list):
            return trial.suggest_categorical(key, axis)
        if isinstance(axis.start, int):
            return f"{key}={trial.suggest_int(key, axis.start, axis.end, log='log' in axis.tags)}"
        return f"{key}={trial.suggest_float(key, axis.start, axis.end, log='log' in axis.tags):.3g}"

    for first in range(0, sweep.total, width):
        trials = [study.ask() for _ in range(min(width, sweep.total - first))]
        jobs = do([[suggest(trial, key, axis) for key, axis in axes.items()] for trial in trials])
        for trial, job in zip(trials, jobs, strict=True):
            study.tell(trial, job.score) if math.isfinite(job.score) else study.tell(
                trial, state=optuna.trial.TrialState.FAIL
            )


@dataclass
class SweepPlan:
    """`jobs` is the whole grid, or for a search one job that shows its settings to be sound."""

    settings: Settings
    fixed: list[str]
    axes: dict[str, Axis]
    total: int
    job: Callable[[int, Sequence[str]], dict[str, Any]]
    jobs: list[dict[str, Any]]


def plan_sweep(call: Call, composer: Composer) -> SweepPlan:
    """Compose and check every job before any runs."""
    fixed, axes = _axes(call, composer)
    settings = composer.settings(fixed)
    lists = [axis for axis in axes.values() if isinstance(axis, list)]
    if settings.search.trials:
        require("optuna", "search", "A search")
    elif len(lists) < len(axes):
        raise UserError(
            "An interval() is searched, not listed. Add search.trials=30, or list the values."
        )
    if (total := settings.search.trials or math.prod(map(len, lists))) > MAX_JOBS:
        raise UserError(
            f"The grid has over {MAX_JOBS:,} jobs, the limit. Narrow it, or add search.trials=100."
        )
    job = partial(_plan, call, composer, fixed, _lone_words(composer, fixed))
    first = [
        axis[0] if isinstance(axis, list) else f"{key}={axis.start}" for key, axis in axes.items()
    ]
    jobs = [
        job(n, own)
        for n, own in enumerate([first] if settings.search.trials else itertools.product(*lists), 1)
    ]
    if not settings.search.trials and all("reason" in own for own in jobs):
        raise UserError(f"No job of this sweep can run. The first: {jobs[0]['reason']}")
    return SweepPlan(settings, fixed, axes, total, job, jobs)


def sweep(call: Call, composer: Composer) -> int:
    plan = plan_sweep(call, composer)
    from rtlab.cli.launching import launch
    from rtlab.commands.steps.data import with_absolute_paths
    from rtlab.commands.sweep import Job, open_sweep

    settings, chosen = (
        plan.settings,
        next((word for word in plan.fixed if word.startswith("sweeps=")), ""),
    )
    name = f"sweep {chosen.removeprefix('sweeps=') or ' × '.join(plan.axes) or settings.title}"
    key = digest(
        plain(with_absolute_paths(settings), (*RESULT_KEYS, "metric")),
        {key: str(axis) for key, axis in plan.axes.items()},
    )
    with open_sweep(settings, name, key, plan.total, call.line()) as running:
        launcher = partial(
            launch, composer, plan.fixed, running.folder.path, running.run.id, plan.total
        )

        def do(batch: list[list[str]]) -> list[Job]:
            numbered = enumerate(batch, len(running.jobs) + 1)
            return running.do([Job(**plan.job(number, own)) for number, own in numbered], launcher)

        if settings.search.trials:
            options = composer.config(plan.fixed, RunMode.MULTIRUN).hydra.launcher
            width = options.get("n_jobs", options.get("array_parallelism", 1))
            _search(running, plan.axes, do, min(width, 8) if width > 0 else 2)
        else:
            running.do([Job(**job) for job in plan.jobs], launcher)
        return running.conclude(call.line())
