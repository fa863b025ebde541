"""`-m` and `sweeps=NAME`: a grid of jobs, or an Optuna search."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from omegaconf import DictConfig

from rtlab.cli.call import Call
from rtlab.cli.composing import Composer
from rtlab.cli.launching import Launcher
from rtlab.cli.planning import SweepPlan
from rtlab.cli.search import search
from rtlab.cli.table import Command
from rtlab.config.schema import Settings
from rtlab.errors import counted
from rtlab.runtime import console
from rtlab.sweeps.jobs import Job, attempt

_LARGEST_SEARCH_BATCH = 8  # the jobs of one batch cannot learn from each other
_UNLIMITED_LAUNCHER_BATCH = 2  # for joblib's n_jobs=-1, which names no number


def sweep(call: Call, composer: Composer) -> int:
    """Plan the trainings, run those that have not finished before, and return the exit code."""
    plan = SweepPlan(call, composer)
    launcher = Launcher(plan)

    from rtlab.cli.commands.jobs import run_job
    from rtlab.cli.commands.sweep import open_sweep

    settings = replace(plan.settings, output_dir=str(plan.folder))
    opening = open_sweep(settings, _name(plan), plan.key, plan.total, call.line())
    with launcher.multirun(), opening as running:
        launch = partial(launcher.launch, partial(run_job, parent=running.run.id, total=plan.total))

        def score_jobs(batch: list[list[str]]) -> list[float]:
            numbered = enumerate(batch, start=len(running.jobs) + 1)
            jobs = [plan.job(number, words) for number, words in numbered]
            return [job.score for job in running.do(jobs, launch)]

        if settings.search.trials:
            search(plan, score_jobs, _search_batch_size(launcher.config))
        else:
            running.do(plan.jobs, launch)
        return running.conclude(call.line())


def repeat(command: Command, call: Call, composer: Composer) -> int:
    """Run another command than `train` once a job. The exit code is 1 if a job has failed."""
    plan = SweepPlan(call, composer)
    launcher = Launcher(plan)
    shared_call = replace(call, words=plan.repeating_words, multirun=False)
    work = partial(_run_command, command.start, shared_call, plan.total)
    with launcher.multirun():
        launched = launcher.launch(work, [job for job in plan.jobs if job.status == "waiting"])

    impossible = [job for job in plan.jobs if job.status == "impossible"]
    console.say(f"{counted(plan.total, 'job')}, in {plan.folder}", "bold")
    for job in sorted([*launched, *impossible], key=lambda job: job.number):
        console.say(job.line(plan.total))
    has_failed = any(job.status == "failed" for job in launched)
    return 1 if has_failed else 0


def _run_command(start: Callable[[Call, Settings], int], shared: Call, total: int, job: Job) -> Job:
    def run() -> Job:
        start(replace(shared, words=[*shared.words, *job.words]), job.settings)
        return replace(job, status="finished")

    console.say(f"[{job.number}/{total}] {job.name}", "bold")
    return attempt(job, run)


def _name(plan: SweepPlan) -> str:
    """The name of the sweep's run: after its file, or else after what varies."""
    for word in plan.shared_words:
        if word.startswith("sweeps="):
            return f"sweep {word.removeprefix('sweeps=')}"
    if plan.axes:
        return f"sweep {' × '.join(plan.axes)}"
    return f"sweep {plan.settings.title}"


def _search_batch_size(config: DictConfig) -> int:
    """How many jobs a search asks for at once: as many as the launcher runs side by side."""
    options = config.hydra.launcher
    slurm_jobs = options.get("array_parallelism", 1)
    side_by_side = options.get("n_jobs", slurm_jobs)  # n_jobs is joblib's name for it

    if side_by_side <= 0:
        return _UNLIMITED_LAUNCHER_BATCH
    return min(side_by_side, _LARGEST_SEARCH_BATCH)
