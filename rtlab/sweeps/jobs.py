"""A job of a sweep, and its state on disk.

This module is light, since jobs are planned before the heavy imports.
"""

import json
import math
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock

from rtlab.config.parse import build, plain
from rtlab.config.schema import Settings, Tracking
from rtlab.errors import ImpossibleError, UserError, one_line, out_of_memory
from rtlab.runtime.files import read_json, write_text


@dataclass(frozen=True)
class Job:
    """A job's settings, and what became of it.

    `status` is "waiting", "finished", "finished before", "pruned", "impossible" or "failed", and
    `reason` explains the last two. A training that has finished has a `run_id`, and its value of
    the sweep's metric as `score`. Under `search.pruner` a job has the `curve` that it was judged
    by, and `earlier_curves` holds, for each job before it, whether that was pruned and its curve.
    """

    number: int  # from 1
    name: str
    overrides: list[str]  # those that the sweep varies
    settings: Settings
    status: str = "waiting"
    reason: str = ""
    run_id: str = ""
    score: float = math.nan
    curve: Sequence[float] = ()
    earlier_curves: Sequence[tuple[bool, Sequence[float]]] = ()

    @property
    def folder(self) -> Path:
        """Its run folder."""
        assert self.settings.output_dir
        return Path(self.settings.output_dir)

    def stopped_by(self, error: Exception) -> "Job":
        """The job with the outcome of this error."""
        status = "impossible" if isinstance(error, ImpossibleError) else "failed"
        return replace(self, status=status, reason=one_line(error) or type(error).__name__)

    def line(self, total: int) -> str:
        """Such as "[2/8] seed=1: finished, val/r_partial 0.12"."""
        from rtlab.evaluation.wording import number

        text = f"[{self.number}/{total}] {self.name}: {self.status}"
        if self.run_id:
            metric = self.settings.metric
            text += f", {metric} {number(self.score, metric)}"
        if self.reason:
            text += f". {self.reason}"
        return text


def attempt(job: Job, work: Callable[[], Job]) -> Job:
    """What `work` makes of the job, or the job with the error that stopped it."""
    try:
        return work()
    except MemoryError as error:
        return job.stopped_by(UserError(out_of_memory(error)))
    except Exception as error:
        is_bug = not isinstance(error, UserError | OSError)
        if is_bug:
            traceback.print_exc()
        return job.stopped_by(error)


@dataclass(frozen=True)
class JobStates:
    """How a job reaches its worker, and its outcome comes back: as files in `folder`.

    A launcher that loses one job returns nothing of the others, so nothing depends on what it
    returns. `tracking` stays out of the files, since it may hold a password.
    """

    folder: Path
    tracking: Tracking

    def submit(self, job: Job) -> None:
        """Leave a job for its worker."""
        self._write(job, "waiting")

    def lock(self, number: int) -> FileLock:
        """Held by the job's worker, since a job that seemed lost may still be running."""
        return FileLock(self._path(number, "lock"))

    def begin(self, number: int) -> Job:
        """The job with this number, which has now begun."""
        self._path(number, "begun").touch()
        return self._read(number, "waiting")

    def has_begun(self, number: int) -> bool:
        """Whether a worker has taken the job."""
        return self._path(number, "begun").exists()

    def record(self, job: Job) -> None:
        """Record a job's outcome."""
        self._write(job, "ended")

    def outcome(self, number: int) -> Job | None:
        """The job with its outcome, or None if it has none."""
        if not self._path(number, "ended").exists():
            return None
        return self._read(number, "ended")

    def _path(self, number: int, stage: str) -> Path:
        return self.folder / f"{number}.{stage}"

    def _write(self, job: Job, stage: str) -> None:
        settings = plain(replace(job.settings, tracking=Tracking()))
        write_text(self._path(job.number, stage), json.dumps(vars(job) | {"settings": settings}))

    def _read(self, number: int, stage: str) -> Job:
        values = read_json(self._path(number, stage))
        settings = replace(build(Settings, values["settings"]), tracking=self.tracking)
        return Job(**values | {"settings": settings})
