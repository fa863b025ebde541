"""What a sweep's job costs beside its fit, and what a run takes on disk."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.cohorts import TRAIN
from benchmarks.files import simulated_settings
from benchmarks.measure import run_python, side_by_side
from benchmarks.rows import Row, within
from rtlab.analysis.study import Study
from rtlab.datamodules.splits import split_trials
from rtlab.predictor.storage import weights_files
from rtlab.reporting.data_summary import training_data
from rtlab.runtime import console
from rtlab.runtime.files import remove
from rtlab.trials.loading import answered_trials

FOLDER = Path("sweep_runs")
PLACES = [f"output_dir={FOLDER}/runs", f"tracking.uri=sqlite:///{FOLDER}/mlflow.db"]
FOLDS = 5


def sweep_job() -> Iterator[Row]:
    """From the end of one job to the end of the next, on the default cohort."""
    remove(FOLDER)
    run_python([*TRAIN, "-m", "model=ensemble", "seed=0,1,2,3", *PLACES])
    ends_s = sorted(path.stat().st_mtime for path in FOLDER.glob("runs/0*/metrics.json"))
    job_s = float(np.median(np.diff(ends_s)))

    settings = simulated_settings(["model=ensemble"])
    with console.silenced():
        dataset = training_data(answered_trials(settings.data, Path(settings.cache_dir)), settings)
    study = Study(dataset, split_trials(dataset.trials, settings), settings)
    (alone_s,) = side_by_side(study.run, rounds=2)
    yield within(
        "A sweep's later job of ensemble", "its fit and scoring alone", job_s, alone_s, 1.3
    )


def disk() -> Iterator[Row]:
    """The run folder and the store of five folds of `cnn1d`, whose size needs only one epoch."""
    remove(FOLDER)
    run_python([*TRAIN, "model=cnn1d", f"split.folds={FOLDS}", "trainer.max_epochs=1", *PLACES])
    sizes = {
        path.stat().st_ino: path.stat().st_size for path in FOLDER.rglob("*") if path.is_file()
    }
    weights = {path.stat().st_ino for path in weights_files(FOLDER)}
    yield Row(
        work="Disk for five folds of cnn1d, with the store",
        rtlab=f"{sum(sizes.values()) / 1e6:.0f} MB",
        outcome=f"{len(weights)} files of weights for {FOLDS + 1} models",
        target="each once",
        met=len(weights) == FOLDS + 1,
    )
