"""Sweeps on the launchers that start workers on this machine."""

import os
import signal
import sys
import time
from dataclasses import replace

import psutil
import pytest

from tests.cli.recorder import hold, launch, pids_of, release
from tests.helpers import ROOT, wait_for
from tests.services.servers import SERVICE_MARKS, running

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


READ_IN_PARALLEL = """
from rtlab.runtime import parallel
from tests.cli.recorder import hold
parallel.cores = lambda: 2
list(parallel.in_processes(hold, [0, 1]))
"""
SWEEP_WITH_AN_IDLE_WORKER = """
from tests.cli.recorder import held, launch
launch(held, "seed=0,1", "hydra/launcher=joblib", "hydra.launcher.n_jobs=3")
"""


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    "script", [READ_IN_PARALLEL, SWEEP_WITH_AN_IDLE_WORKER], ids=["read", "sweep"]
)
def test_workers_end_after_their_parent_is_killed(script, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    with running(sys.executable, "-c", script) as parent:
        wait_for(lambda: pids_of(0) and pids_of(1), "both workers")
        children = psutil.Process(parent.pid).children(recursive=True)
        assert {*pids_of(0), *pids_of(1)} <= {child.pid for child in children}
        parent.kill()
        parent.wait()
    try:
        wait_for(lambda: not any(map(is_running, children)), "the workers to end", 20)
    finally:
        release(0, 1)
