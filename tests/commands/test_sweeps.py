"""Sweeps, and what survives a crash."""

import errno
import http.server
import os
import signal
import socket
import subprocess
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtlab.config.schema import Tracking
from rtlab.representations import dataset as dataset_module
from rtlab.tracking.store import Store
from tests.helpers import (
    FEW_CHANNELS,
    MARKER_WORDS,
    MARKERS,
    RTLAB,
    SMALL,
    dataset_of,
    make_raw,
    metrics_of,
    predictions_of,
    save,
    wait_for,
)  # fmt: skip

QUICK = [*SMALL, FEW_CHANNELS, "model=ridge", "datamodule=periodogram"]


def store_of(places, experiment):
    return Store(Tracking(places[1].removeprefix("tracking.uri="), experiment))


def statuses(store, kind="train"):
    return sorted(run.info.status for run in store.search({"rtlab.kind": kind}, None))


def test_a_sweep_skips_the_impossible_outlives_a_failure_and_resumes(cli, places):
    words = [
        "-m",
        *QUICK,
        "model=ridge,sgd",
        "seed=0,1",
        "data.channels=[C3,P3],[Nope]",
        "tracking.experiment=grid",
    ]
    printed = cli("train", *words, "output_dir=sweep", code=1)
    jobs, store = pd.read_csv("sweep/jobs.csv"), store_of(places, "grid")
    assert jobs["status"].value_counts().to_dict() == {"impossible": 4, "finished": 2, "failed": 2}
    assert "cannot do task=regression" in printed and "lacks the channel Nope" in printed
    assert statuses(store) == ["FAILED", "FAILED", "FINISHED", "FINISHED"] and statuses(
        store, "sweep"
    ) == ["FAILED"]
    (row,) = pd.read_csv("sweep/comparison.csv").to_dict("records")
    scores = [metrics_of(path)["val/r_partial"] for path in Path("sweep").glob("0*")]
    assert row["seeds"] == 2 and row["val/r_partial"] == pytest.approx(np.mean(scores))

    assert "2 finished before" in cli("train", *words, "output_dir=elsewhere", code=1)
    assert (
        statuses(store).count("FINISHED") == 2
        and len(list(Path("elsewhere").glob("0*/model"))) == 2
    )
    (parent,) = store.search({"rtlab.kind": "sweep"}, None)
    for reference in (parent.info.run_id, "sweep"):
        cli("compare", reference, "output_dir=compared")
        assert pd.read_csv("compared/comparison.csv")["val/r_partial"][0] == pytest.approx(
            row["val/r_partial"]
        )

    cli("train", *[word.replace("seed=0,1", "seed=1") for word in words], code=1)  # adopts a job
    cli("compare", parent.info.run_id, "output_dir=compared")
    assert pd.read_csv("compared/comparison.csv")["seeds"].tolist() == [2]
    printed = cli(
        "train", "-m", *QUICK, "model=linear", FEW_CHANNELS, "split=pooled", "output_dir=sweep"
    )
    assert "Caution: split=pooled" in printed and "ridge" not in cli("compare", "sweep")


def test_a_sweep_computes_each_representation_once_and_redoes_jobs_on_changed_data(
    cli, monkeypatch
):
    calls, original = [], dataset_module._represent
    monkeypatch.setattr(
        dataset_module, "_represent", lambda *call: calls.append(1) or original(*call)
    )
    words = [
        "-m",
        f"data.path={save(make_raw(60), 'a, b_raw.fif')}",
        *MARKER_WORDS,
        "model=ridge",
        "datamodule=periodogram,cuboid",
    ]
    assert "2 finished." in cli("train", *words) and len(calls) == 1
    save(make_raw(60, seed=1), "a, b_raw.fif")
    assert "2 finished." in cli("train", *words) and len(calls) == 2


def test_a_search_follows_validation_and_resumes(cli):
    words = [
        "-m",
        *QUICK,
        "model.alpha=tag(log,interval(1.0,1e4))",
        "search.trials=3",
        "metric=val/rmse_ms",
        "output_dir=out",
    ]
    assert "3 finished." in cli("train", *words)
    assert pd.read_csv("out/comparison.csv")["val/rmse_ms"].is_monotonic_increasing
    assert "3 finished before" in cli("train", *words)


def test_jobs_at_once_on_an_empty_store_and_cache_give_the_serial_results(cli):
    words = ["-m", *QUICK, "seed=0,1,2,3"]
    cli("train", *words, "output_dir=serial")
    processes = [
        subprocess.Popen([*RTLAB, "train", *QUICK, f"seed={seed}", f"output_dir=lone{seed}"])
        for seed in range(4)
    ]
    assert [process.wait() for process in processes] == [0] * 4 and statuses(Store(Tracking())) == [
        "FINISHED"
    ] * 4
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "tracking.experiment=joblib"]
    subprocess.run([*RTLAB, "train", *words, *launcher, "output_dir=joblib"], check=True)
    for seed, folder in enumerate(sorted(Path("serial").glob("0*"))):
        for other in (f"lone{seed}", Path("joblib", folder.name)):
            pd.testing.assert_frame_equal(predictions_of(other), predictions_of(folder), atol=1e-2)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_a_fit_leaves_killed(places, number):
    words = [
        *SMALL,
        "model=fcnn",
        "trainer.max_epochs=99999",
        "trainer.patience=99999",
        f"tracking.experiment={number}",
    ]
    store = store_of(places, str(number))
    with subprocess.Popen(
        [*RTLAB, "train", *words, *places], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            wait_for(
                lambda: any("val/loss" in run.data.metrics for run in store.search({}, "RUNNING")),
                "an epoch",
            )
            process.send_signal(number)
            assert process.wait(60) == 128 + number and "Traceback" not in process.stderr.read()
        finally:
            process.kill()
    assert statuses(store) == ["KILLED"]


# Kills itself at the first call of a function, as `kill -9` would at that moment.
KILLER = """
import importlib, os, sys
from rtlab.cli.main import main
from rtlab.models.networks import fitting
fitting.CHECKPOINT_EVERY_S = 0
module, name, calls = importlib.import_module(sys.argv[1]), sys.argv[2], []
original = getattr(module, name)
def fatal(*arguments):
    original(*arguments)
    calls.append(1)
    if len(calls) == int(sys.argv[3]):
        os.kill(os.getpid(), 9)
setattr(module, name, fatal)
main(sys.argv[4:])
"""


def test_a_hard_kill_at_any_stage_loses_nothing(cli, places):
    words = [*SMALL, FEW_CHANNELS, "model=fcnn", "trainer.max_epochs=4"]
    cli("train", *words, "output_dir=clean")
    words += ["cache_dir=own", "output_dir=out", "tracking.experiment=hard"]
    stages = [
        ("numpy.lib.format", "write_array_header_1_0", "3"),
        ("rtlab.models.networks.fitting", "write_bytes", "2"),
        ("rtlab.commands.steps.scoring", "write_csv", "1"),
    ]
    for stage in stages:
        done = subprocess.run(
            [RTLAB[0], "-c", KILLER, *stage, "train", *places, *words],
            capture_output=True,
            text=True,
        )
        assert done.returncode == -9 and not Path("out/metrics.json").exists(), done.stderr
    assert "after epoch 2" in done.stdout
    assert "no finished training run" in cli(
        "evaluate", "run=latest", "tracking.experiment=hard", code=2
    )
    cli("train", *words)
    pd.testing.assert_frame_equal(predictions_of("out"), predictions_of("clean"))
    assert statuses(store_of(places, "hard")) == ["FINISHED", "KILLED", "KILLED", "KILLED"]
    assert not [*Path("own").rglob("*partial*"), *Path("out").rglob("*partial*")]


def test_a_full_disk_keeps_the_earlier_run(cli, monkeypatch):
    cli("train", *QUICK, "output_dir=out")
    before, original = predictions_of("out"), Path.write_bytes

    def write(path, content):
        if path.name.endswith("report.html"):
            original(path, content[:100])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return original(path, content)

    monkeypatch.setattr(Path, "write_bytes", write)
    assert "No space left" in cli("train", *QUICK, "seed=1", "output_dir=out", code=2)
    pd.testing.assert_frame_equal(predictions_of("out"), before)


def test_a_truncated_cache_is_made_again_and_an_edit_is_never_missed(cli):
    path = save(make_raw(), "eeg/a_raw.fif")
    before = dataset_of(path, **MARKERS)
    for file in (*Path("cache").rglob("*.npy"), *Path("cache").rglob("*.json")):
        file.write_bytes(file.read_bytes()[:300])
    np.testing.assert_array_equal(dataset_of(path, **MARKERS).x, before.x)
    assert not np.array_equal(dataset_of(path, **MARKERS, window_s=1.2).x, before.x)
    events = Path("eeg/a_raw_events.tsv")
    for onset in (2.5, 2.6):
        events.write_text(f"onset\ttrial_type\n{onset}\tgo\n3.0\tpress\n")
        os.utime(events, (0, 0))
        edited = dataset_of(path, **MARKERS)
        assert edited.table["rt_ms"].tolist() == [round(3000 - 1000 * onset)]
        assert np.array_equal(edited.x[0], before.x[0]) == (onset == 2.5)
    Path("cache/scans/mine.txt").write_text("not rtlab's")
    assert "representations" in cli("cache", "cache_dir=cache")
    cli("cache", "clear", "cache_dir=cache")
    assert [file.name for file in Path("cache").rglob("*") if file.is_file()] == ["mine.txt"]


def test_a_server_that_is_down_is_reported_before_any_work(cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"tracking.uri=http://me:secret@127.0.0.1:{closed.getsockname()[1]}"
        printed = cli("train", uri, "cache_dir=unused", code=2)
    assert "does not answer" in printed and "secret" not in printed and not Path("unused").exists()


def test_a_server_that_is_not_mlflow_is_reported(cli):
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        assert "Check tracking.uri" in cli(
            "train", *QUICK, f"tracking.uri=http://127.0.0.1:{server.server_port}", code=2
        )
        server.shutdown()


def test_a_store_that_fails_later_leaves_a_whole_run_folder(cli, monkeypatch):
    def refuse(*_, **__):
        raise ConnectionError("gone")

    for name in ("log_batch", "log_artifact", "log_artifacts"):
        monkeypatch.setattr(f"mlflow.MlflowClient.{name}", refuse)
    assert "MLflow stopped taking" in cli("train", *QUICK, "split.folds=2", "output_dir=out")
    assert (
        Path("out/report.html").exists()
        and len(predictions_of("out")) == metrics_of("out")["data/trials"]
    )
