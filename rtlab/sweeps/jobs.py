"""A job of a sweep. This module is light, since jobs are planned before the heavy imports."""

import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from rtlab.config.schema import Settings
from rtlab.errors import ImpossibleError, UserError, one_line


@dataclass(frozen=True)
class Job:
    """A job's settings, and what became of it.

    `status` is "waiting", "finished", "finished before", "impossible" or "failed", and `reason`
    explains the last two. A training that has finished has a `run_id`, and its value of the
    sweep's metric as `score`.
    """

    number: int  # from 1
    name: str
    words: list[str]  # the settings that are its own
    command: str  # repeats this job alone
    settings: Settings
    status: str = "waiting"
    reason: str = ""
    run_id: str = ""
    score: float = math.nan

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
    except Exception as error:
        is_bug = not isinstance(error, UserError | OSError)
        if is_bug:
            traceback.print_exc()
        return job.stopped_by(error)
