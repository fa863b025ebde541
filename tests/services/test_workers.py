"""Sweeps on the launchers that start workers on this machine."""

import os
import signal
import time
from dataclasses import replace

import pytest

from tests.cli.witness import hold, launch, pids_of, release
from tests.helpers import ROOT, wait_for
from tests.services.servers import SERVICE_MARKS

pytestmark = SERVICE_MARKS


def die_on_seed_0(job):
    """It dies while seed 1 is under way."""
    seed = job.settings.seed
    if seed == 0:
        wait_for(lambda: pids_of(1), "its sibling")
        os.kill(os.getpid(), signal.SIGKILL)
    release(seed)
    hold(seed)
    if seed == 1:
        time.sleep(3)
    return replace(job, status="finished")


@pytest.mark.parametrize(
    "launcher",
    [["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"], ["hydra/launcher=submitit_local"]],
    ids=["joblib", "submitit_local"],
)
def test_a_killed_worker_costs_only_its_own_job(launcher, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    jobs = launch(die_on_seed_0, "seed=0,1,2", *launcher)
    assert [job.status for job in jobs] == ["failed", "finished", "finished"]
    assert len(pids_of(2)) == 1
