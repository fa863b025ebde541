"""Real servers and streams. `make test-services` runs these in a network namespace that has only loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rtlab
from rtlab.config.schema import Tracking
from rtlab.tracking.store import Store
from tests.helpers import (
    CHANNELS,
    FEW_CHANNELS,
    MARKER_WORDS,
    RTLAB,
    SMALL,
    make_raw,
    metrics_of,
    predictions_of,
    save,
    wait_for,
)  # fmt: skip

pytestmark = [pytest.mark.services, pytest.mark.filterwarnings("ignore")]
LSL = (
    "[multicast]\nResolveScope = machine\nMachineAddresses = {127.0.0.1}\n[ports]\nIPv6 = disable\n"
)
LSL += "[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n"
SLURM = """ClusterName=test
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


@pytest.fixture(autouse=True, scope="module")
def _only_loopback(tmp_path_factory):
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == [], (
        "use make test-services"
    )
    config = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    config.write_text(LSL)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ.update(
        LSLAPICFG=str(config),
        GLOO_SOCKET_IFNAME="lo",
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
        PATH=path,
    )


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(*command, port=None, **options):
    process = subprocess.Popen(list(map(str, command)), start_new_session=True, **options)
    try:
        wait_for(lambda: port is None or answers(port), command[0])
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, 15)
            process.wait(60)


def mlflow_server(port):
    store = ["--backend-store-uri", "sqlite:///server.db", "--artifacts-destination", "artifacts"]
    return running(
        "mlflow", "server", *store, "--host", "127.0.0.1", "--port", port, "--workers", 1, port=port
    )


@pytest.fixture(scope="module")
def trained(places, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    words = [
        f"data.path={save(make_raw(60), folder / 'a_raw.fif')}",
        *MARKER_WORDS,
        "task.calibrate=false",
    ]
    return rtlab.train(*words, "trainer.max_epochs=2", f"output_dir={folder}", *places)


def test_a_sweep_on_slurm_against_a_server(cli, cache, tmp_path, monkeypatch):
    assert shutil.which("slurmctld"), "apt-get install slurmctld slurmd slurm-client"
    subprocess.run(["ip", "addr", "add", "127.0.0.2/8", "dev", "lo"], check=True)
    Path("slurm.conf").write_text(
        SLURM.format(host=socket.gethostname().split(".")[0], folder=tmp_path)
    )
    monkeypatch.setenv("SLURM_CONF", str(tmp_path / "slurm.conf"))
    words = [*SMALL, FEW_CHANNELS, "model=ridge,fcnn", "trainer.max_epochs=2", f"cache_dir={cache}"]
    uri = "tracking.uri=http://127.0.0.1:5071"
    with (
        mlflow_server(5071),
        running("slurmctld", "-D", port=6817),
        running("slurmd", "-D", port=6818),
    ):
        slurm = [
            "hydra/launcher=submitit_slurm",
            "hydra.launcher.timeout_min=5",
            "hydra.launcher.mem_gb=2",
        ]
        subprocess.run(
            [*RTLAB, "train", "-m", *words, uri, *slurm, "output_dir=slurm"],
            check=True,
            timeout=300,
        )
        assert (
            subprocess.check_output(["scontrol", "show", "job"], text=True).count("JobName=rtlab")
            == 2
        )
        runs = Store(Tracking("http://127.0.0.1:5071")).search({"rtlab.kind": "train"})
        assert len(runs) == 2 and len({run.data.tags["mlflow.parentRunId"] for run in runs}) == 1
        cli("evaluate", f"run={runs[0].info.run_id}", uri, "output_dir=again")
        assert "fcnn" in cli("compare", uri)
    pd.testing.assert_frame_equal(
        predictions_of("again"), predictions_of(runs[0].data.tags["output_dir"]), atol=1e-2
    )


def test_a_server_that_dies_during_a_run(cache):
    words = [
        *SMALL,
        "model=fcnn",
        "trainer.max_epochs=150",
        "trainer.patience=150",
        "output_dir=out",
        f"cache_dir={cache}",
    ]
    with mlflow_server(5072):
        training = subprocess.Popen(
            [*RTLAB, "train", *words, "tracking.uri=http://127.0.0.1:5072"], stderr=subprocess.PIPE
        )
        store = Store(Tracking("http://127.0.0.1:5072"))
        wait_for(lambda: store.search({}, "RUNNING"), "the run")
    assert b"MLflow stopped taking" in training.communicate(timeout=200)[1]
    assert (
        training.returncode == 0
        and "test/r" in metrics_of("out")
        and rtlab.load("out").task == "regression"
    )


def test_a_fit_on_two_processes(places):
    words = [
        "model=fcnn",
        "data.simulate.subjects=8",
        "data.simulate.effect=2",
        FEW_CHANNELS,
        "trainer.max_epochs=6",
    ]
    ddp = ["trainer=ddp", "trainer.accelerator=cpu"]
    subprocess.run(
        [*RTLAB, "train", "-m", *words, *ddp, "seed=0,1", "output_dir=ddp", *places],
        check=True,
        timeout=300,
    )
    lone = rtlab.train(*words, *places)
    first, _ = sorted(Path("ddp").glob("0*"))
    assert predictions_of(first)["trial"].tolist() == lone.predictions["trial"].tolist()
    assert (
        metrics_of(first)["test/r_partial"] > 0.3
        and metrics_of(first)["test/r"] != lone.metrics["test/r"]
    )


def test_the_ui_serves_the_store(trained, places):
    with running(*RTLAB, "ui", "port=5073", *places, port=5073):
        assert (
            Store(Tracking("http://127.0.0.1:5073")).get(trained.run_id).info.status == "FINISHED"
        )
    wait_for(lambda: not answers(5073), "the server to stop", 20)


def test_mlflow_models_serve(trained, places):
    windows = make_raw(1).get_data().reshape(8, 5, 200).transpose(1, 0, 2)
    command = [
        "mlflow",
        "models",
        "serve",
        "-m",
        f"runs:/{trained.run_id}/model",
        "--env-manager",
        "local",
        "-p",
        5074,
    ]
    with running(
        *command,
        port=5074,
        env=os.environ | {"MLFLOW_TRACKING_URI": places[1].removeprefix("tracking.uri=")},
    ):
        body = json.dumps(
            {"inputs": windows.tolist(), "params": {"sfreq": 200, "channels": CHANNELS}}
        ).encode()
        request = urllib.request.Request(
            "http://127.0.0.1:5074/invocations", body, {"Content-Type": "application/json"}
        )
        served = pd.DataFrame(json.load(urllib.request.urlopen(request))["predictions"])
    pd.testing.assert_frame_equal(
        served, rtlab.load(trained.output_dir).predict(windows), check_dtype=False
    )


def listen(name):
    from mne_lsl import lsl

    inlet = lsl.StreamInlet(wait_for(lambda: lsl.resolve_streams(timeout=0.1, name=name), name)[0])
    inlet.open_stream(10)
    return inlet


def test_a_replay_gives_the_offline_predictions(trained, places):
    raw = make_raw(2, seed=9)
    words = [
        f"run={trained.output_dir}",
        f"live.replay={save(raw, 'new_raw.fif')}",
        "every_s=0.5",
        "live.outlet=replayed",
    ]
    offline, heard = trained.predictor.predict(raw, every_s=0.5), []
    with running(*RTLAB, "live", *words, *places, stdout=subprocess.PIPE, text=True) as process:
        inlet = listen("replayed")
        while process.poll() is None:
            heard += inlet.pull_chunk(timeout=0.1)[0].tolist()
        assert process.returncode == 0 and process.stdout.read().count("p_lapse 0") == len(offline)
    heard = np.array(heard)[~np.isnan(heard).any(axis=1)]
    assert len(heard) >= len(offline) - 1
    np.testing.assert_allclose(
        heard,
        offline[["predicted_ms", "lower_ms", "upper_ms", "p_lapse"]][-len(heard) :],
        atol=1e-2,
    )


def test_live_recovers_from_a_stall_and_a_restart(trained, places):
    from mne_lsl import lsl

    def amplifier():
        info = lsl.StreamInfo("amp", "EEG", 8, 200, "float32", "")
        info.set_channel_names(CHANNELS)
        return lsl.StreamOutlet(info)

    def play(seconds):
        heard = []
        for _ in range(10 * seconds):
            outlet.push_chunk(np.random.default_rng(0).normal(0, 10, (20, 8)).astype(np.float32))
            time.sleep(0.1)
            heard += inlet.pull_chunk()[0][:, 0].tolist()
        return heard

    outlet = amplifier()
    with running(*RTLAB, "live", f"run={trained.output_dir}", *places):
        inlet = listen("rtlab")
        for restart in (False, True):
            assert np.isfinite(play(3)[-1])
            outlet = None if restart else outlet
            time.sleep(2)
            assert np.isnan(inlet.pull_chunk()[0][-1]).all()
            outlet = outlet or amplifier()
        assert np.isfinite(play(5)[-1])
