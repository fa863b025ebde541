"""Follow a sweep's jobs in SLURM's queue.

Hydra's launcher stops waiting at the first job that is lost. And submitit asks only `sacct`, so it
waits for ever on a cluster without accounting, and on a job that pre-emption has cancelled.
"""

import getpass
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from submitit import SlurmJob
from submitit.slurm.slurm import SlurmInfoWatcher

from rtlab.errors import counted, listing
from rtlab.runtime import console

_SUBMITTED = "slurm_jobs.txt"  # the ids of what was submitted, one a line
_GONE = "GONE"  # SLURM forgets a job some minutes after its end
_ENDED_STATES = {
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",  # one that is requeued is PENDING
    "TIMEOUT",
    _GONE,
}
# The pause between questions grows with the time waited, to spare the controller.
_SHORTEST_PAUSE_S = 2.0
_LONGEST_PAUSE_S = 60.0
_PAUSE_SHARE = 0.05
_SQUEUE_TIMEOUT_S = 60


class Queue:
    """The states of this user's jobs, as `squeue` last gave them."""

    def __init__(self) -> None:
        self.states: dict[str, str] = {}  # by id: "12", or "12_0" in an array
        self._began_s = time.monotonic()
        self._next_question_s = self._began_s

    def refresh(self) -> None:
        """Ask again if it is time to. A controller that does not answer changes nothing."""
        now_s = time.monotonic()
        if now_s < self._next_question_s:
            return
        pause_s = (now_s - self._began_s) * _PAUSE_SHARE
        self._next_question_s = now_s + min(max(pause_s, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S)
        try:
            listed = _ask_squeue()
        except (OSError, subprocess.SubprocessError):
            return
        for job_id, state in self.states.items():
            if job_id not in listed and state not in _ENDED_STATES:
                listed[job_id] = _GONE
        self.states.update(listed)

    def unended(self, job_ids: Iterable[str]) -> list[str]:
        """Those of the jobs that are waiting or running."""
        self.refresh()
        return [each for each in job_ids if self.states.get(each, _GONE) not in _ENDED_STATES]

    def wait_for(self, job_ids: list[str]) -> None:
        """Return once none of the jobs is waiting or running."""
        while self.unended(job_ids):
            time.sleep(1)


class _Watcher(SlurmInfoWatcher):
    """Tells submitit from the queue when a job has ended, and notes what it submits."""

    def __init__(self, folder: Path) -> None:
        super().__init__(delay_s=int(_LONGEST_PAUSE_S))
        self.queue = Queue()
        self.job_ids: dict[str, None] = {}  # in the order of submission
        self.folder = folder

    def register_job(self, job_id: str) -> None:
        super().register_job(job_id)
        if job_id not in self.job_ids:
            self.job_ids[job_id] = None
            with (self.folder / _SUBMITTED).open("a", encoding="ascii") as submitted:
                submitted.write(f"{job_id}\n")

    def get_state(self, job_id: str, mode: str = "standard") -> str:
        self.queue.refresh()
        # A job on another cluster of a federation is not in this queue.
        return self.queue.states.get(job_id) or super().get_state(job_id, mode)

    def is_done(self, job_id: str, mode: str = "standard") -> bool:
        state = self.get_state(job_id, mode)
        if job_id in self.queue.states:
            return state in _ENDED_STATES
        return super().is_done(job_id, mode)


def launch_and_wait(launch: Callable[[], str], job_count: int, folder: Path) -> list[str]:
    """Call `launch`, and wait until all that it submitted has ended, whatever became of any.

    `launch` returns why it broke down, if it did. Returns what to say of each job if it is lost.
    """
    console.say(f"Submitting {counted(job_count, 'job')} to SLURM.")
    watcher = _Watcher(folder)
    submitits_watcher = SlurmJob.watcher
    SlurmJob.watcher = watcher
    try:
        breakdown = launch()
    finally:
        SlurmJob.watcher = submitits_watcher

    job_ids = list(watcher.job_ids)[-job_count:]  # an array's own id comes before its jobs'
    if not breakdown or len(job_ids) < job_count:
        return [breakdown] * job_count
    watcher.queue.wait_for(job_ids)

    reasons = []
    for job_id in job_ids:
        state = watcher.queue.states.get(job_id, _GONE)
        reasons.append(f"SLURM job {job_id} ended as {state}. Its log is under {folder}.")
    return reasons


def wait_for_earlier_start(folder: Path) -> None:
    """Jobs outlive the command that submitted them, and are not to be submitted twice."""
    path = folder / _SUBMITTED
    if not path.exists():
        return
    queue = Queue()
    job_ids = queue.unended(path.read_text(encoding="ascii").split())
    if job_ids:
        console.say(
            f"Waiting for SLURM to end {counted(len(job_ids), 'job')} of an earlier start: "
            f"{listing(job_ids)}."
        )
        queue.wait_for(job_ids)
    path.unlink(missing_ok=True)


def _ask_squeue() -> dict[str, str]:
    command = ["squeue", "--noheader", "--array", "--all", "--states=all", "--format=%i %T"]
    command.append(f"--user={getpass.getuser()}")
    answer = subprocess.run(
        command, capture_output=True, check=True, text=True, timeout=_SQUEUE_TIMEOUT_S
    )
    rows = [line.split() for line in answer.stdout.splitlines()]
    return {row[0]: row[-1] for row in rows if row}
