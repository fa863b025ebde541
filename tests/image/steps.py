"""What run.sh does inside the image. The steps share only /data and /runs."""

import json
import os
import shutil
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

DATA_WORDS = ["data.path=/data/eeg", "data.stimulus=stimulus", "data.response=response"]
PORT = 5731
START_TIMEOUT_S = 300


def rtlab(*words):
    subprocess.run(["rtlab", *words], check=True)


def record():
    """Simulate a small cohort, which then stands for the user's files."""
    small = ["data.simulate.subjects=6", "data.simulate.trials=60", "data.simulate.sfreq_hz=128"]
    rtlab("inspect", *small, "cache_dir=/tmp/cache", "output_dir=/tmp/inspected")
    (description,) = Path("/tmp/cache/simulated").glob("*/dataset_description.json")
    shutil.copytree(description.parent, "/data/eeg")


def train():
    assert os.getuid() != 0
    assert not os.access("/data/eeg", os.W_OK)
    rtlab("train", *DATA_WORDS, "model=cnn3d", "trainer.max_epochs=2", "output_dir=trained")


def evaluate():
    rtlab("evaluate", "run=latest", *DATA_WORDS, "output_dir=evaluated")


def ui():
    """The page, the trained run and its report all come from the server."""
    server = subprocess.Popen(["rtlab", "ui", f"port={PORT}"])
    try:
        wait_for(server)
        assert "<title>MLflow</title>" in fetch("")
        experiment = json.loads(
            fetch("api/2.0/mlflow/experiments/get-by-name?experiment_name=rtlab")
        )
        query = {"experiment_ids": [experiment["experiment"]["experiment_id"]]}
        runs = json.loads(fetch("api/2.0/mlflow/runs/search", query))["runs"]
        assert [run["info"]["status"] for run in runs] == ["FINISHED", "FINISHED"]
        trained_id = runs[-1]["info"]["run_id"]
        report = fetch(f"get-artifact?path=report.html&run_uuid={trained_id}")
        assert report == Path("trained/report.html").read_text(encoding="utf-8")
    finally:
        server.terminate()
        server.wait()


def wait_for(server):
    deadline_s = time.monotonic() + START_TIMEOUT_S
    while server.poll() is None and time.monotonic() < deadline_s:
        with suppress(OSError):
            return fetch("health")
        time.sleep(1)
    sys.exit("The UI did not start.")


def fetch(page, query=None):
    body = json.dumps(query).encode() if query else None
    headers = {"Content-Type": "application/json"}
    request = urllib.request.Request(f"http://127.0.0.1:{PORT}/{page}", body, headers)
    with urllib.request.urlopen(request, timeout=60) as answer:
        return answer.read().decode()


def clear():
    subprocess.run(["find", "/data", "/runs", "-mindepth", "1", "-delete"], check=True)


STEPS = {step.__name__: step for step in (record, train, evaluate, ui, clear)}

if __name__ == "__main__":
    STEPS[sys.argv[1]]()
