"""`rtlab train -m` and `sweeps=NAME`: a grid of jobs, or an Optuna search."""

from functools import partial

from hydra.types import RunMode

from rtlab.cli.call import Call
from rtlab.cli.composing import Composer
from rtlab.cli.planning import SweepPlan, plan_sweep
from rtlab.cli.search import search
from rtlab.config.parse import plain
from rtlab.config.schema import RESULT_KEYS
from rtlab.files import digest

_LARGEST_SEARCH_BATCH = 8  # the jobs of one batch cannot learn from each other
_UNLIMITED_LAUNCHER_BATCH = 2  # for joblib's n_jobs=-1, which names no number


def sweep(call: Call, composer: Composer) -> int:
    """Plan the jobs, run those that have not finished before, and return the exit code."""
    plan = plan_sweep(call, composer)

    from rtlab.cli.launching import launch
    from rtlab.commands.jobs import Job
    from rtlab.commands.sweep import open_sweep

    with open_sweep(plan.settings, _name(plan), _key(plan), plan.total, call.line()) as running:
        launcher = partial(
            launch,
            composer,
            plan.shared_words,
            running.folder.path,
            running.run.id,
            plan.total,
        )

        def score_jobs(batch: list[list[str]]) -> list[float]:
            numbered = enumerate(batch, start=len(running.jobs) + 1)
            jobs = [Job(**plan.plan_job(number, words)) for number, words in numbered]
            return [job.score for job in running.do(jobs, launcher)]

        if plan.settings.search.trials:
            search(plan, score_jobs, _search_batch_size(composer, plan.shared_words))
        else:
            running.do([Job(**job) for job in plan.jobs], launcher)
        return running.conclude(call.line())


def _name(plan: SweepPlan) -> str:
    """The name of the sweep's run: after its file, or else after what varies."""
    for word in plan.shared_words:
        if word.startswith("sweeps="):
            return f"sweep {word.removeprefix('sweeps=')}"
    if plan.axes:
        return f"sweep {' × '.join(plan.axes)}"
    return f"sweep {plan.settings.title}"


def _key(plan: SweepPlan) -> str:
    """A hash by which the same sweep, started again, finds its earlier run and folder."""
    from rtlab.config.paths import with_absolute_paths

    shared_values = plain(with_absolute_paths(plan.settings), (*RESULT_KEYS, "metric"))
    axis_texts = {key: str(axis) for key, axis in plan.axes.items()}
    return digest(shared_values, axis_texts)


def _search_batch_size(composer: Composer, shared_words: list[str]) -> int:
    """How many jobs a search asks for at once: as many as the launcher runs side by side."""
    options = composer.config(shared_words, RunMode.MULTIRUN).hydra.launcher
    slurm_jobs = options.get("array_parallelism", 1)
    side_by_side = options.get("n_jobs", slurm_jobs)  # n_jobs is joblib's name for it

    if side_by_side <= 0:
        return _UNLIMITED_LAUNCHER_BATCH
    return min(side_by_side, _LARGEST_SEARCH_BATCH)
