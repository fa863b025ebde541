"""Whole cohorts and whole processes."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from joblib.externals.loky import get_reusable_executor

import rtlab
from benchmarks.measure import Row, duration, faster, process, side_by_side, within
from rtlab import console
from rtlab.cli.composing import Composer
from rtlab.commands.steps.data import (
    answered_trials,
    real_or_simulated,
    training_data,
    with_absolute_paths,
)
from rtlab.files import remove
from rtlab.parallel import cores
from rtlab.predictor.stream import StreamPredictor
from rtlab.recordings.channels import describe_channels

PAPERS = ["data=simulated_papers", "data.window_s=wait"]
TRAIN = ["-m", "rtlab", "train"]


def files() -> Iterator[Row]:
    import mne

    settings = with_absolute_paths(Composer().settings([*PAPERS, "model=fcnn"]))
    cache = Path(settings.cache_dir)
    paths = sorted(Path(str(real_or_simulated(settings.data, cache).path)).rglob("*.vhdr"))

    def cached() -> None:
        with console.silenced():
            assert training_data(answered_trials(settings.data, cache), settings).x.shape == (
                48 * 320,
                30,
                72,
            )

    def fresh() -> None:
        get_reusable_executor().shutdown()  # so that starting the workers counts each time
        remove(cache / "scans")
        remove(cache / "representations")
        cached()

    def load() -> None:
        with ThreadPoolExecutor(cores()) as pool, mne.use_log_level("ERROR"):
            list(
                pool.map(
                    lambda path: mne.io.read_raw_brainvision(path, preload=True).n_times, paths
                )
            )

    first, again, loading = side_by_side(fresh, cached, load, rounds=3)
    yield within(
        "Files to cached periodograms, papers' size",
        "MNE loading them, on as many threads",
        first,
        loading,
        1.5,
    )
    yield faster("The same again, cached", "the first time", again, first, 30)


def cached_run() -> Iterator[Row]:
    imports = (
        "import hydra, jinja2, matplotlib.figure, mlflow, mlflow.store.tracking.sqlalchemy_store, pandas, "
        "sklearn.linear_model"
    )
    works = (lambda: process([*TRAIN, "model=ridge"]), lambda: process(["-c", imports]))
    ours, theirs = side_by_side(*works, rounds=5)
    yield within(
        "A cached model=ridge run, whole process", "importing its libraries", ours, theirs, 2
    )


def memory() -> Iterator[Row]:
    for model in ("cnn3d", "random_forest"):
        remove(Path(".rtlab_cache/representations"))
        seconds, peak_gb = process([*TRAIN, *PAPERS, f"model={model}"])
        yield Row(
            f"Files to a trained {model}, papers' size",
            "",
            duration(seconds),
            "",
            f"{peak_gb:.2f} GB",
            "< 2 GB",
            peak_gb < 2,
        )


def scaling() -> Iterator[Row]:
    """The papers' 15,360 trials and ten times as many, at 100 Hz; three epochs each, from files to report."""
    measured = []
    for subjects in (48, 480):
        words = [
            f"data.simulate.subjects={subjects}",
            "data.simulate.trials=320",
            "data.simulate.sfreq_hz=100",
            "data.window_s=wait",
        ]
        real_or_simulated(Composer().settings(words).data, Path(".rtlab_cache").absolute())
        measured.append(process([*TRAIN, *words, "trainer.max_epochs=3"]))
    (short_s, small_gb), (long_s, large_gb) = measured
    yield within("cnn3d on ten times the trials", "the papers' number", long_s, short_s, 10)
    added_gb = 432 * 320 * 72 * 35 * 4 / 1e9
    ratio = (large_gb - small_gb) / added_gb
    result = f"{ratio:.2f}× the added {added_gb:.2f} GB of cuboids"
    yield Row(
        "Its peak memory",
        "the papers' number",
        f"{large_gb:.2f} GB",
        f"{small_gb:.2f} GB",
        result,
        "≈ 1×",
        ratio < 1.2,
    )


def latency() -> Iterator[Row]:
    with console.silenced():
        pipeline = rtlab.train(
            "model=cnn3d", "trainer.max_epochs=1", "data.window_s=2"
        ).predictor._pipeline
    stream = StreamPredictor(
        pipeline, describe_channels(pipeline.recipe.channels), 1000.0, 0.25, "benchmark"
    )
    rng, seconds = np.random.default_rng(0), []
    for _ in range(2000):
        window, began = rng.normal(0, 1e-5, (30, 2000)), time.perf_counter()
        assert stream.predict(window)[0] == "ok"
        seconds.append(time.perf_counter() - began)
    median, worst = np.quantile(seconds, [0.5, 0.99])
    result = f"{duration(worst)} at the 99th percentile"
    yield Row(
        "Live: a 2 s window at 1000 Hz to cnn3d's prediction",
        "",
        duration(median),
        "",
        result,
        "< 10 ms",
        worst < 0.01,
    )
