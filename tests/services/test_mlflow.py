"""MLflow's tracking server, its UI and its model server."""

import json
import os
import subprocess
import urllib.error
import urllib.request
from pathlib import Path

import mlflow
import pandas as pd
import pytest

import rtlab
from rtlab.config.schema import Tracking
from rtlab.tracking.store import Store
from rtlab.tracking.view import VIEW_TAG
from tests.helpers import CHANNELS, QUICK, RTLAB, SMALL, make_raw, metrics_of, wait_for
from tests.predictor.test_stored_formats import RUN_IDS, STORED, unpack
from tests.services.servers import SERVICE_MARKS, answers, mlflow_server, running

pytestmark = SERVICE_MARKS


def test_a_server_that_dies_during_a_run(cache):
    uri = "http://127.0.0.1:5072"
    words = [
        *SMALL,
        "model=fcnn",
        "trainer.max_epochs=150",
        "trainer.patience=150",
        "output_dir=out",
        f"cache_dir={cache}",
        f"tracking.uri={uri}",
    ]
    with mlflow_server(5072):
        training = subprocess.Popen([*RTLAB, "train", *words], stderr=subprocess.PIPE)
        store = Store(Tracking(uri))
        wait_for(lambda: store.search({}, "RUNNING"), "the run")

    _, stderr = training.communicate(timeout=200)
    assert b"MLflow stopped taking" in stderr
    assert training.returncode == 0
    assert "test/r" in metrics_of("out")
    assert rtlab.load("out").task == "regression"


def test_the_ui_gives_a_moved_store_of_the_release_its_files_and_the_view():
    unpack(STORED / "v1_project/project.tar.xz", ".")
    run_id = RUN_IDS["v1_project"]
    uri = "http://127.0.0.1:5073"
    log = Path("ui.log")
    with log.open("w") as output, running(*RTLAB, "ui", "port=5073", port=5073, stdout=output):
        wait_for(lambda: "viewStateShareKey=rtlab" in log.read_text(), "the link")
        store = Store(Tracking(uri))
        assert VIEW_TAG in store.client.get_experiment(store.experiment_id).tags
        report = urllib.request.urlopen(f"{uri}/get-artifact?run_uuid={run_id}&path=report.html")
        assert report.read() == Path("outputs/ridge/report.html").read_bytes()
    wait_for(lambda: not answers(5073), "the server to stop", 20)


def test_a_resumed_sweep_is_compared_and_its_model_registered_on_a_server(cli, monkeypatch):
    uri = "http://127.0.0.1:5075"
    server = f"tracking.uri={uri}"
    sweep = ["-m", *QUICK, "split.folds=2", "seed=0,1", "output_dir=sweep", server]

    def fail_on_seed_1(settings):
        if settings.seed == 1:
            raise OSError("The node was lost.")
        return []

    def runs_compared(reference):
        cli("compare", reference, server, "output_dir=compared")
        return metrics_of("compared")["runs"]

    with mlflow_server(5075):
        with monkeypatch.context() as patch:
            patch.setattr("rtlab.cli.commands.train.reused_models", fail_on_seed_1)
            cli("train", *sweep, code=1)
        store = Store(Tracking(uri))
        (parent,) = store.search({"rtlab.kind": "sweep"}, None)
        assert runs_compared(parent.info.run_id) == 1
        cli("train", *sweep)
        assert runs_compared(parent.info.run_id) == 2

        runs = store.search({"rtlab.kind": "train"})
        with monkeypatch.context() as patch:
            patch.setenv("MLFLOW_TRACKING_URI", uri)
            mlflow.register_model(f"models:/{runs[0].outputs.model_outputs[0].model_id}", "best")
            mlflow.register_model(f"runs:/{runs[1].info.run_id}/model", "best")
        for version, run in enumerate(runs, 1):
            store.client.set_registered_model_alias("best", "champion", str(version))
            cli("evaluate", "run=models:/best@champion", server, "output_dir=scored")
            assert metrics_of("scored")["test/r"] == pytest.approx(run.data.metrics["test/r"])
            evaluation = store.search({"rtlab.kind": "evaluate"})[0]
            assert evaluation.data.params["run.resolved"] == f"models:/best/{version}"
            assert f"run: models:/best/{version}\n" in Path("scored/config.yaml").read_text()
        assert runs_compared("models:/best/1") == 1


def test_a_server_that_refuses_its_name_is_explained(cli):
    """127.0.0.2 stands for a host's name: it is on loopback, and unknown to MLflow."""
    uri = "http://127.0.0.2:5076"
    with mlflow_server(5076, host="0.0.0.0"):
        printed = cli("compare", f"tracking.uri={uri}", code=2)
    assert "--allowed-hosts 127.0.0.2:5076" in printed
    with mlflow_server(5077, "--allowed-hosts", "127.0.0.2:5077", host="0.0.0.0"):
        assert Store(Tracking("http://127.0.0.2:5077")).search({}, anywhere=True) == []


def ask_model(port, body):
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/invocations", body.encode(), {"Content-Type": "application/json"}
    )
    reply = json.load(urllib.request.urlopen(request), parse_constant=pytest.fail)  # as on NaN
    return pd.DataFrame(reply["predictions"])


def test_mlflow_models_serve(trained, store_of, store_uri):
    signal = make_raw(1).get_data()
    windows = signal.reshape(8, 5, 200).transpose(1, 0, 2).copy()  # five windows of 1 s
    windows[1] = 0  # which is dropped
    body = {"inputs": windows.tolist(), "params": {"sfreq": 200, "channels": CHANNELS}}
    example = (trained.output_dir / "model/serving_input_example.json").read_text()

    (logged,) = store_of().get(trained.run_id).outputs.model_outputs
    command = ["mlflow", "models", "serve", "-m", f"models:/{logged.model_id}"]
    command += ["--env-manager", "local", "-p", 5074]
    with running(*command, port=5074, env=os.environ | {"MLFLOW_TRACKING_URI": store_uri}):
        served = ask_model(5074, json.dumps(body))
        assert ask_model(5074, example)["dropped"].tolist() == [""]
        with pytest.raises(urllib.error.HTTPError) as refusal:
            ask_model(5074, json.dumps({"inputs": (windows * 1e6).tolist()}))
        assert "must be in volts" in json.load(refusal.value)["message"]

    offline = rtlab.load(trained.output_dir).predict(windows)
    assert offline["predicted_ms"].isna().sum() == 1
    pd.testing.assert_frame_equal(served, offline, check_dtype=False)
