"""How a job reaches its worker, and its outcome comes back: as files in the sweep's folder.

A launcher that loses one job returns nothing of the others, so nothing rests on what it returns.
"""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock

from rtlab.config.parse import build, plain
from rtlab.config.schema import Settings, Tracking
from rtlab.runtime.files import read_json, write_text
from rtlab.sweeps.jobs import Job


@dataclass(frozen=True)
class Tickets:
    """A folder with a few files a job. `tracking` stays out of them: it may hold a password."""

    folder: Path
    tracking: Tracking

    def issue(self, job: Job) -> None:
        """Leave a job for its worker."""
        self._write(job, "waiting")

    def lock(self, number: int) -> FileLock:
        """Held by the job's worker, since a job that seemed lost may still be running."""
        return FileLock(self._path(number, "lock"))

    def take(self, number: int) -> Job:
        """The job with this number, which has now begun."""
        self._path(number, "begun").touch()
        return self._read(number, "waiting")

    def has_begun(self, number: int) -> bool:
        """Whether a worker has taken the job."""
        return self._path(number, "begun").exists()

    def close(self, job: Job) -> None:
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
