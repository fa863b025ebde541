"""Sweeps on a SLURM cluster of one node, which keeps no accounts."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from rtlab.config.schema import Tracking
from rtlab.tracking.store import Store
from tests.cli.recorder import RECORDER, events, pids_of, release
from tests.helpers import (
    FEW_CHANNELS,
    QUICK,
    ROOT,
    RTLAB,
    SMALL,
    predictions_of,
    statuses,
    wait_for,
)
from tests.services.servers import SERVICE_MARKS, mlflow_server, running

pytestmark = SERVICE_MARKS

ON_SLURM = ["hydra/launcher=submitit_slurm", "hydra.launcher.timeout_min=60"]

SLURM_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
KillWait=2
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=main Nodes=ALL Default=YES State=UP PriorityTier=1 PreemptMode=REQUEUE
PartitionName=scavenge Nodes=ALL State=UP PriorityTier=1 PreemptMode=CANCEL
PartitionName=urgent Nodes=ALL State=UP PriorityTier=2 PreemptMode=OFF
"""


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    assert shutil.which("slurmctld"), "apt-get install slurmctld slurmd slurm-client"
    subprocess.run(["ip", "addr", "replace", "127.0.0.2/8", "dev", "lo"], check=True)

    host = socket.gethostname().split(".")[0]
    config = tmp_path / "slurm.conf"
    config.write_text(SLURM_CONF.format(host=host, folder=tmp_path))
    monkeypatch.setenv("SLURM_CONF", str(config))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))  # for the jobs that tests/ defines
    with running("slurmctld", "-D", port=6817), running("slurmd", "-D", port=6818):
        yield
        subprocess.run(["scancel", "--user=root"], check=True)
        wait_for(lambda: not slurm("squeue", "--noheader"), "an empty queue")


def slurm(*command):
    return subprocess.check_output(command, text=True)


def state_of(job_id):
    return slurm("squeue", "--noheader", "--states=all", "--format=%T", "--jobs", job_id).strip()


def holding_sweep(*words):
    """A process that launches two `held` jobs, and prints the status and reason of each."""
    script = (
        "import sys; from tests.cli.recorder import held, launch\n"
        "for job in launch(held, *sys.argv[1:]): print('outcome', job.status, job.reason)"
    )
    command = [sys.executable, "-c", script, "seed=0,1", *ON_SLURM, *words]
    return running(*command, stdout=subprocess.PIPE, text=True)


def outcomes(sweep):
    lines = sweep.communicate(timeout=120)[0].splitlines()
    return [line.removeprefix("outcome ").strip() for line in lines if line.startswith("outcome")]


def wait_for_both_to_begin():
    wait_for(lambda: pids_of(0) and pids_of(1), "both jobs")


def restart_soon(job_id):
    """SLURM holds a requeued job for two minutes, and fails one that restarts within a second."""
    wait_for(lambda: state_of(job_id) == "PENDING", "the requeued job")
    slurm("scontrol", "update", f"JobId={job_id}", "StartTime=now+4")


def preempt_one():
    """Returns the seed of the job that had to make room."""
    slurm("sbatch", "--partition=urgent", "--wait", "--wrap=true")
    (seed,) = [seed for seed in (0, 1) if state_of(f"1_{seed}") != "RUNNING"]
    return seed


@pytest.mark.usefixtures("cluster")
def test_a_job_that_dies_without_a_word_costs_only_itself():
    with holding_sweep() as sweep:
        wait_for_both_to_begin()
        os.kill(pids_of(0)[0], signal.SIGKILL)
        with pytest.raises(subprocess.TimeoutExpired):  # submitit gives up on it after 15 s
            sweep.wait(25)
        release(1)
        lost, sibling = outcomes(sweep)
    assert lost.startswith("failed SLURM job 1_0 ended as FAILED")
    assert sibling == "finished"
    assert list(Path("out/.launcher/.submitit/1_0").glob("*.err"))


@pytest.mark.usefixtures("cluster")
def test_a_job_that_is_preempted_and_requeued_finishes():
    with holding_sweep() as sweep:
        wait_for_both_to_begin()
        seed = preempt_one()
        release(0, 1)
        restart_soon(f"1_{seed}")
        assert outcomes(sweep) == ["finished", "finished"]
    assert (len(pids_of(seed)), len(pids_of(1 - seed))) == (2, 1)


@pytest.mark.usefixtures("cluster")
def test_a_job_that_is_preempted_and_cancelled_costs_only_itself():
    with holding_sweep("hydra.launcher.partition=scavenge") as sweep:
        wait_for_both_to_begin()
        seed = preempt_one()
        release(0, 1)
        ended = outcomes(sweep)
    assert "ended as PREEMPTED" in ended[seed]
    assert ended[1 - seed] == "finished"


@pytest.mark.usefixtures("cluster")
def test_a_job_that_submitit_is_warned_of_requeues_itself():
    with holding_sweep() as sweep:
        wait_for_both_to_begin()
        slurm("scancel", "--signal=USR2", "1_0")
        restart_soon("1_0")
        release(0, 1)
        assert outcomes(sweep) == ["finished", "finished"]
    assert len(pids_of(0)) == 2


@pytest.mark.usefixtures("cluster")
def test_a_cluster_that_refuses_the_jobs_is_quoted():
    with holding_sweep("hydra.launcher.partition=nope") as sweep:
        first, _ = outcomes(sweep)
    assert "invalid partition" in first.lower()


@pytest.mark.usefixtures("cluster")
def test_a_rerun_waits_for_what_is_queued_and_submits_only_what_is_missing(cache):
    uri = "http://127.0.0.1:5072"
    words = [*QUICK, "model._target_=tests.services.held_ridge.HeldRidge", "seed=0,1", *ON_SLURM]
    words += [RECORDER, f"cache_dir={cache}", f"tracking.uri={uri}", "output_dir=out"]
    command = [*RTLAB, "train", "-m", *words]
    with mlflow_server(5072):
        with running(*command):  # stopped, as when the login is lost
            wait_for(lambda: pids_of(0) and pids_of(1), "both jobs", 300)
        slurm("scancel", "1_0")
        wait_for(lambda: state_of("1_0") == "CANCELLED", "the cancelled job")

        with running(*command, stdout=subprocess.PIPE, text=True) as rerun:
            assert "1 job of an earlier start: 1_1" in rerun.stdout.readline()
            release(0, 1)
            assert rerun.wait(300) == 0
        assert statuses(Store(Tracking(uri))) == ["FINISHED", "FINISHED", "KILLED"]

    assert pd.read_csv("out/jobs.csv")["status"].tolist() == ["finished", "finished before"]
    assert slurm("scontrol", "show", "job").count("JobName=rtlab") == 3
    assert events().count("job_end COMPLETED") == 2


@pytest.mark.usefixtures("cluster")
def test_a_sweep_on_slurm_against_a_server(cli, cache):
    uri = "http://127.0.0.1:5071"
    tracking = f"tracking.uri={uri}"
    words = [
        *SMALL,
        FEW_CHANNELS,
        "model=ridge,fcnn",
        "trainer.max_epochs=2",
        f"cache_dir={cache}",
        tracking,
        "hydra/launcher=submitit_slurm",
        "hydra.launcher.timeout_min=5",
        "hydra.launcher.mem_gb=2",
        "output_dir=slurm",
    ]
    with mlflow_server(5071):
        subprocess.run([*RTLAB, "train", "-m", *words], check=True, timeout=300)

        slurm_jobs = subprocess.check_output(["scontrol", "show", "job"], text=True)
        assert slurm_jobs.count("JobName=rtlab") == 2

        runs = Store(Tracking(uri)).search({"rtlab.kind": "train"})
        parents = {run.data.tags["mlflow.parentRunId"] for run in runs}
        assert len(runs) == 2
        assert len(parents) == 1

        cli("evaluate", f"run={runs[0].info.run_id}", tracking, "output_dir=again")
        assert "fcnn" in cli("compare", tracking)

    on_slurm = predictions_of(runs[0].data.tags["output_dir"])
    pd.testing.assert_frame_equal(predictions_of("again"), on_slurm, atol=1e-2)
