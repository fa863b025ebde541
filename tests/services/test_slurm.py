"""A sweep on a SLURM cluster of one node."""

import shutil
import socket
import subprocess

import pandas as pd
import pytest

from rtlab.config.schema import Tracking
from rtlab.tracking.store import Store
from tests.helpers import FEW_CHANNELS, RTLAB, SMALL, predictions_of
from tests.services.servers import SERVICE_MARKS, mlflow_server, running

pytestmark = SERVICE_MARKS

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
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    assert shutil.which("slurmctld"), "apt-get install slurmctld slurmd slurm-client"
    subprocess.run(["ip", "addr", "add", "127.0.0.2/8", "dev", "lo"], check=True)

    host = socket.gethostname().split(".")[0]
    config = tmp_path / "slurm.conf"
    config.write_text(SLURM_CONF.format(host=host, folder=tmp_path))
    monkeypatch.setenv("SLURM_CONF", str(config))
    with running("slurmctld", "-D", port=6817), running("slurmd", "-D", port=6818):
        yield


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
