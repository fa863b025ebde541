"""Jobs on Hydra's own launcher. tests/services has those that start processes."""

import os
from dataclasses import replace
from pathlib import Path

from tests.cli.recorder import RECORDER, events, launch


def fail_on_seed_1(job):
    assert os.environ["LAB"] == "north"
    written = [path.read_text() for path in Path("out").rglob("*.waiting")]
    assert written and not any("secret" in text for text in written)
    assert job.settings.tracking.uri == "http://me:secret@127.0.0.1:1"
    if job.settings.seed == 1:
        return replace(job, status="failed", reason="as planned")
    return replace(job, status="finished", score=0.5)


def test_callbacks_see_each_job_and_the_end_of_a_sweep_with_a_failure():
    words = [RECORDER, "+hydra.job.env_set.LAB=north", "hydra.sweeper.max_batch_size=1"]
    jobs = launch(fail_on_seed_1, *words, "seed=1,2", "tracking.uri=http://me:secret@127.0.0.1:1")
    assert [(job.status, job.reason) for job in jobs] == [
        ("failed", "as planned"),
        ("finished", ""),
    ]
    assert events() == [
        "multirun_start out",
        "job_start 1 001_seed=1",
        "job_end FAILED",
        "job_start 2 002_seed=2",
        "job_end COMPLETED",
        "multirun_end",
    ]
