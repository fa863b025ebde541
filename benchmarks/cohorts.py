"""Whole cohorts and whole processes."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Usage, run_python, side_by_side
from benchmarks.rows import Row, duration, within
from rtlab.cli.composing import Composer
from rtlab.runtime.files import remove
from rtlab.trials.loading import real_or_simulated

TRAIN = ["-m", "rtlab", "train"]
CACHE_DIR = Path(".rtlab_cache")

# A simulated cohort of the papers' size.
PAPERS = ["data=simulated_papers", "data.window_s=wait"]
SUBJECTS = 48
TRIALS_PER_SUBJECT = 320
CHANNELS = 30
FREQUENCIES = 72
CUBOID_BYTES = FREQUENCIES * 7 * 5 * 4  # a grid of 7 × 5 cells, in float32

MEMORY_TARGET_GB = 2
MAX_MEMORY_GROWTH = 1.2  # times the added cuboids: one copy of them, and a margin

RIDGE_LIBRARIES = [
    "hydra",
    "jinja2",
    "matplotlib.figure",
    "mlflow",
    "mlflow.store.tracking.sqlalchemy_store",
    "pandas",
    "sklearn.linear_model",
]


def empty_cache() -> None:
    """Remove all that was computed from files, and keep the simulated cohorts."""
    for folder in CACHE_DIR.glob("*/"):
        if folder.name != "simulated":
            remove(folder)


def cached_run() -> Iterator[Row]:
    """A whole training run on cached data, beside a process that only imports what it needs."""
    imports = "import " + ", ".join(RIDGE_LIBRARIES)
    run_s, import_s = side_by_side(
        lambda: run_python([*TRAIN, "model=ridge"]),
        lambda: run_python(["-c", imports]),
        rounds=5,
    )
    work = "A cached model=ridge run, whole process"
    yield within(work, "importing its libraries", run_s, import_s, target=2)


def memory() -> Iterator[Row]:
    """The time and peak memory of whole runs that start from files, with an empty cache."""
    real_or_simulated(Composer().settings(PAPERS).data, CACHE_DIR.absolute())
    seconds = {}
    for model in ("cnn3d", "random_forest"):
        empty_cache()
        usage = run_python([*TRAIN, *PAPERS, f"model={model}"])
        seconds[model] = usage.seconds
        yield Row(
            work=f"Peak memory from files to a trained {model}, papers' size",
            rtlab=duration(usage.seconds),
            outcome=f"{usage.peak_gb:.2f} GB",
            target=f"< {MEMORY_TARGET_GB} GB",
            met=usage.peak_gb < MEMORY_TARGET_GB,
        )
    work = "Files to a trained random_forest, papers' size"
    yield within(work, "cnn3d", seconds["random_forest"], seconds["cnn3d"], target=1.5)


def scaling() -> Iterator[Row]:
    """How time and memory grow from the papers' 15,360 trials to ten times as many."""
    many_subjects = 10 * SUBJECTS
    small = _train_three_epochs(SUBJECTS)
    large = _train_three_epochs(many_subjects)
    beside = "the papers' number"
    yield within("cnn3d on ten times the trials", beside, large.seconds, small.seconds, target=10)

    added_trials = (many_subjects - SUBJECTS) * TRIALS_PER_SUBJECT
    added_gb = added_trials * CUBOID_BYTES / 1e9
    growth = (large.peak_gb - small.peak_gb) / added_gb
    yield Row(
        work="Its peak memory",
        beside=beside,
        rtlab=f"{large.peak_gb:.2f} GB",
        peer=f"{small.peak_gb:.2f} GB",
        outcome=f"{growth:.2f}× the added {added_gb:.2f} GB of cuboids",
        target="≈ 1×",
        met=growth < MAX_MEMORY_GROWTH,
    )


def _train_three_epochs(subjects: int) -> Usage:
    """A run from files at 100 Hz to its report. Simulating the files is not measured."""
    overrides = [
        f"data.simulate.subjects={subjects}",
        f"data.simulate.trials={TRIALS_PER_SUBJECT}",
        "data.simulate.sfreq_hz=100",
        "data.window_s=wait",
    ]
    settings = Composer().settings(overrides)
    real_or_simulated(settings.data, CACHE_DIR.absolute())
    return run_python([*TRAIN, *overrides, "trainer.max_epochs=3"])
