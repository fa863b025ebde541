"""Sweeps and searches, and `rtlab compare` on what they leave."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtlab.config.schema import Tracking
from rtlab.representations import recording_cache
from rtlab.tracking.store import Store
from tests.helpers import (
    FEW_CHANNELS,
    MARKER_WORDS,
    QUICK,
    RTLAB,
    make_raw,
    metrics_of,
    predictions_of,
    save,
    statuses,
)

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_pictures")]


def grid(seeds):
    """Four jobs a seed: sgd is impossible for a regression, and the channel Nope fails."""
    axes = ["model=ridge,sgd", f"seed={seeds}", "data.channels=[C3,P3],[Nope]"]
    return ["-m", *QUICK, *axes, "tracking.experiment=grid"]


def compared(cli, reference):
    cli("compare", reference, "output_dir=compared")
    return pd.read_csv("compared/comparison.csv")


def test_a_sweep_skips_the_impossible_outlives_a_failure_and_resumes(cli, store_of):
    printed = cli("train", *grid("0,1"), "output_dir=sweep", code=1)
    store = store_of("grid")
    job_counts = pd.read_csv("sweep/jobs.csv")["status"].value_counts()
    assert job_counts.to_dict() == {"impossible": 4, "finished": 2, "failed": 2}
    assert "cannot do task=regression" in printed
    assert "lacks the channel Nope" in printed
    assert statuses(store) == ["FAILED", "FAILED", "FINISHED", "FINISHED"]
    assert statuses(store, "sweep") == ["FAILED"]

    # The two seeds share a row.
    (row,) = pd.read_csv("sweep/comparison.csv").to_dict("records")
    scores = [metrics_of(folder)["val/r_partial"] for folder in Path("sweep").glob("0*")]
    assert row["seeds"] == 2
    assert row["val/r_partial"] == pytest.approx(np.mean(scores))

    # The same sweep in another folder trains nothing again.
    assert "2 finished before" in cli("train", *grid("0,1"), "output_dir=elsewhere", code=1)
    assert statuses(store).count("FINISHED") == 2
    assert len(list(Path("elsewhere").glob("0*/model"))) == 2
    (parent,) = store.search({"rtlab.kind": "sweep"}, None)
    for reference in (parent.info.run_id, "sweep"):
        ranking = compared(cli, reference)
        assert ranking["val/r_partial"][0] == pytest.approx(row["val/r_partial"])

    # Another sweep adopts a job, which still counts for the first.
    cli("train", *grid("1"), code=1)
    assert compared(cli, parent.info.run_id)["seeds"].tolist() == [2]
    later, earlier = store.search({"rtlab.kind": "sweep"}, None)
    assert later.info.run_name != earlier.info.run_name
    assert later.data.tags["verdict"].startswith("Best: ridge. 4 jobs")
    assert "It keeps 3 jobs" in earlier.data.tags["verdict"]

    # Another sweep in the same folder is compared without the jobs of the first.
    words = ["-m", *QUICK, "model=linear", FEW_CHANNELS, "split=pooled"]
    assert "Caution: split=pooled" in cli("train", *words, "output_dir=sweep")
    assert "ridge" not in cli("compare", "sweep")


def test_a_sweep_computes_each_representation_once_and_redoes_jobs_on_changed_data(
    cli, monkeypatch
):
    calls = []
    represent = recording_cache.represent_windows

    def counting(*arguments):
        calls.append(1)
        return represent(*arguments)

    monkeypatch.setattr(recording_cache, "represent_windows", counting)
    path = save(make_raw(60), "a, b_raw.fif")
    data = [f"data.path={path}", *MARKER_WORDS]
    words = ["-m", *data, "model=ridge", "datamodule=periodogram,cuboid"]
    assert "2 finished." in cli("train", *words)
    assert len(calls) == 1

    save(make_raw(60, seed=1), path)
    assert "2 finished." in cli("train", *words)
    assert len(calls) == 2


def test_a_search_follows_validation_and_resumes(cli):
    search = ["model.alpha=tag(log,interval(1.0,1e4))", "search.trials=3", "metric=val/rmse_ms"]
    words = ["-m", *QUICK, *search, "output_dir=out"]
    assert "3 finished." in cli("train", *words)
    assert pd.read_csv("out/comparison.csv")["val/rmse_ms"].is_monotonic_increasing
    assert "3 finished before" in cli("train", *words)


def test_jobs_at_once_on_an_empty_store_and_cache_give_the_serial_results(cli):
    words = ["-m", *QUICK, "seed=0,1,2,3"]
    cli("train", *words, "output_dir=serial")

    processes = []
    for seed in range(4):
        command = [*RTLAB, "train", *QUICK, f"seed={seed}", f"output_dir=lone{seed}"]
        processes.append(subprocess.Popen(command))
    assert [process.wait() for process in processes] == [0] * 4
    assert statuses(Store(Tracking())) == ["FINISHED"] * 4

    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "tracking.experiment=joblib"]
    subprocess.run([*RTLAB, "train", *words, *launcher, "output_dir=joblib"], check=True)

    serial_folders = sorted(Path("serial").glob("0*"))
    for seed, folder in enumerate(serial_folders):
        expected = predictions_of(folder)
        for other in (f"lone{seed}", Path("joblib", folder.name)):
            pd.testing.assert_frame_equal(predictions_of(other), expected, atol=1e-2)


def weights_in(*folders):
    """The distinct files of weights on disk."""
    paths = [path for folder in folders for path in Path(folder).rglob("weights.safetensors")]
    return {path.stat().st_ino for path in paths}


def test_a_sweep_keeps_its_best_model_once_and_draws_only_its_figures(cli):
    store = "tracking.uri=sqlite:///own/mlflow.db"
    words = ["-m", *QUICK, "model.alpha=1e9,1,1e3", "metric=val/rmse_ms", store]
    printed = cli("train", *words, "search.keep_models=1", "output_dir=sweep")
    assert "3 jobs like it will need about" in " ".join(printed.split())

    best, *others = sorted(Path("sweep").glob("0*"), key=lambda f: metrics_of(f)["val/rmse_ms"])
    assert len(list(Path("own").rglob("weights.safetensors"))) == 2  # artifacts, logged model
    assert weights_in("sweep", "own") == weights_in(best)
    assert [folder.parent for folder in Path("sweep").glob("0*/figures")] == [best]
    assert len(list(Path("own").rglob("predicted_vs_actual.png"))) == 1
    assert "search.keep_models=1" in cli("evaluate", f"run={others[0]}", code=2)
    assert "3 finished before" in cli("train", *words, "search.keep_models=1", "output_dir=sweep")

    # A sweep that keeps all trains the others again, and a job's page names what draws the rest.
    assert "2 finished, 1 finished before" in cli("train", *words, "output_dir=all")
    assert len(weights_in("all", "sweep", "own")) == 3
    job = Path("all", others[0].name).absolute()
    assert f"rtlab evaluate run={job}" in (job / "report.html").read_text().replace("&#39;", "")
    cli("evaluate", f"run={job}", "output_dir=report")
    assert Path("report/figures/predicted_vs_actual.png").exists()

    # No sweep removes the weights of a job that it has only reused.
    assert "3 finished before" in cli("train", *words, "search.keep_models=2", "output_dir=two")
    assert len(weights_in("own")) == 3
