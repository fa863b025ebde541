"""MLflow's tracking server, its UI and its model server."""

import json
import os
import subprocess
import urllib.request

import pandas as pd

import rtlab
from rtlab.config.schema import Tracking
from rtlab.tracking.store import Store
from tests.helpers import CHANNELS, RTLAB, SMALL, make_raw, metrics_of, wait_for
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


def test_the_ui_serves_the_store(trained, places):
    with running(*RTLAB, "ui", "port=5073", *places, port=5073):
        store = Store(Tracking("http://127.0.0.1:5073"))
        assert store.get(trained.run_id).info.status == "FINISHED"
    wait_for(lambda: not answers(5073), "the server to stop", 20)


def test_mlflow_models_serve(trained, places):
    signal = make_raw(1).get_data()
    windows = signal.reshape(8, 5, 200).transpose(1, 0, 2)  # five windows of 1 s
    body = {"inputs": windows.tolist(), "params": {"sfreq": 200, "channels": CHANNELS}}
    request = urllib.request.Request(
        "http://127.0.0.1:5074/invocations",
        json.dumps(body).encode(),
        {"Content-Type": "application/json"},
    )

    command = ["mlflow", "models", "serve", "-m", f"runs:/{trained.run_id}/model"]
    command += ["--env-manager", "local", "-p", 5074]
    uri = places[1].removeprefix("tracking.uri=")
    with running(*command, port=5074, env=os.environ | {"MLFLOW_TRACKING_URI": uri}):
        reply = json.load(urllib.request.urlopen(request))

    served = pd.DataFrame(reply["predictions"])
    offline = rtlab.load(trained.output_dir).predict(windows)
    pd.testing.assert_frame_equal(served, offline, check_dtype=False)
