"""Dense caps and large cohorts, as whole commands on the files of `dense_cohort.py`."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.cohorts import CACHE_DIR, TRAIN, empty_cache
from benchmarks.dense_cohort import MARKERS, write_cohort
from benchmarks.measure import Usage, run_python
from benchmarks.rows import Row, duration, within
from rtlab.tracking.run_folder import read_metrics

RUN_DIR = Path("dense_run")
MEMORY_LIMIT_GB = 8
TRIAL_MEMORY_KB = 40
TRIAL_CACHE_KB = 70
MAX_MEMORY_RATIO = 2


def dense_caps() -> Iterator[Row]:
    """`ensemble` on 500 trials from files, by the number of channels."""
    _train(write_cohort(32, 10, 50), "model=ensemble")  # a first run also makes the store
    sparse = _train(write_cohort(32, 10, 50), "model=ensemble")
    for channels in (128, 256):
        dense = _train(write_cohort(channels, 10, 50), "model=ensemble")
        work = f"ensemble from files, 500 trials of {channels} channels"
        yield within(work, "32 channels", dense.seconds, sparse.seconds, target=3)
        yield Row(
            work="Its peak memory",
            beside="32 channels",
            rtlab=f"{dense.peak_gb:.2f} GB",
            peer=f"{sparse.peak_gb:.2f} GB",
            outcome=f"{dense.peak_gb / sparse.peak_gb:.2f}× its memory",
            target=f"≤ {MAX_MEMORY_RATIO}×",
            met=dense.peak_gb <= MAX_MEMORY_RATIO * sparse.peak_gb,
        )


def regions() -> Iterator[Row]:
    """The score of 32 regions beside that of all 128 channels, in five folds of new people."""
    scores = []
    for count in (32, "null"):
        folds = ["model=ensemble", "split.folds=5", f"datamodule.regions={count}"]
        _train(write_cohort(128, 20, 50), *folds)
        scores.append(read_metrics(RUN_DIR)["test/r_within"])
    averaged, whole = scores
    yield Row(
        work="Correlation within new people from 32 regions (simulated)",
        beside="all 128 channels",
        rtlab=f"{averaged:.3f}",
        peer=f"{whole:.3f}",
        outcome=f"{averaged - whole:+.3f}",
        target="≥ 0",
        met=averaged >= whole,
    )


def large_cohort() -> Iterator[Row]:
    """1,000 people of 100 trials and 128 channels, and what each trial adds to 500."""
    small = _train(write_cohort(128, 10, 50), "model=ensemble")
    cohort = write_cohort(128, 1000, 100)
    trials = 100_000
    ensemble = _train(cohort, "model=ensemble")
    cnn3d = _train(cohort, "model=cnn3d", "trainer.max_epochs=3", afresh=False)
    for name, usage in {
        "ensemble from files": ensemble,
        "3 epochs of cnn3d, cached": cnn3d,
    }.items():
        yield Row(
            work=f"1,000 people × 100 trials × 128 channels: {name}",
            rtlab=duration(usage.seconds),
            outcome=f"{usage.peak_gb:.2f} GB",
            target=f"< {MEMORY_LIMIT_GB} GB",
            met=usage.peak_gb < MEMORY_LIMIT_GB,
        )

    entries = [path for path in CACHE_DIR.glob("*/*") if path.is_file()]
    cache_kb = sum(path.stat().st_size for path in entries) / trials / 1e3
    memory_kb = (ensemble.peak_gb - small.peak_gb) * 1e6 / (trials - 500)
    for work, size_kb, target_kb in (
        ("The memory that a trial adds to ensemble", memory_kb, TRIAL_MEMORY_KB),
        ("The cache of a trial, for both models", cache_kb, TRIAL_CACHE_KB),
    ):
        size = f"{size_kb:.0f} KB"
        yield Row(
            work=work,
            rtlab=size,
            outcome=size,
            target=f"≤ {target_kb} KB",
            met=size_kb <= target_kb,
        )


def _train(cohort: Path, *overrides: str, afresh: bool = True) -> Usage:
    if afresh:
        empty_cache()
    return run_python(
        [*TRAIN, f"data.path={cohort}", *MARKERS, *overrides, f"output_dir={RUN_DIR}"]
    )
