"""Five folds of `ensemble` from files, beside `plain_script.py`. Both are whole processes."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.cohorts import TRAIN, empty_cache
from benchmarks.files import simulated_settings
from benchmarks.measure import run_python
from benchmarks.rows import Row, faster
from rtlab.runtime import console
from rtlab.runtime.files import remove
from rtlab.trials.loading import answered_trials

SCRIPT = Path(__file__).resolve().with_name("plain_script.py")
FIVE_FOLDS = ["model=ensemble", "split=subject", "split.folds=5"]
RUN_DIR = Path("ensemble_run")
SCRIPT_PREDICTIONS = Path("plain_script.csv")


def ensemble() -> Iterator[Row]:
    """Neither cleans the EEG."""
    beside = "a script of MNE, pyRiemann and scikit-learn"
    return _against_script("Five folds of ensemble from files", FIVE_FOLDS, beside, [])


def recommended() -> Iterator[Row]:
    """Both clean it."""
    overrides = ["experiment=recommended", "split=subject"]
    beside = "that script with MNE's filter and ICA"
    return _against_script("experiment=recommended from files", overrides, beside, ["clean"])


def _against_script(
    work: str, overrides: list[str], beside: str, options: list[str]
) -> Iterator[Row]:
    """The time and the score of each, on the default simulated cohort with an empty cache."""
    settings = simulated_settings([])
    with console.silenced():
        window_s = answered_trials(settings.data, Path(settings.cache_dir)).window_s
    empty_cache()
    remove(RUN_DIR)

    rtlab = run_python([*TRAIN, *overrides, f"output_dir={RUN_DIR}"])
    arguments = [SCRIPT, settings.data.path, window_s, SCRIPT_PREDICTIONS, *options]
    script = run_python([str(argument) for argument in arguments])
    yield faster(work, beside, rtlab.seconds, script.seconds, 3)

    rtlab_trials = pd.read_csv(RUN_DIR / "predictions.csv")
    script_trials = pd.read_csv(SCRIPT_PREDICTIONS)
    assert len(rtlab_trials) == len(script_trials)
    rtlab_r = _mean_r_within(rtlab_trials)
    script_r = _mean_r_within(script_trials)
    yield Row(
        work="Its correlation within new people (simulated)",
        beside="that script",
        rtlab=f"{rtlab_r:.3f}",
        peer=f"{script_r:.3f}",
        outcome=f"{rtlab_r - script_r:+.3f}",
        target="> 0",
        met=rtlab_r > script_r,
    )


def _mean_r_within(trials: pd.DataFrame) -> float:
    """The mean over people of the correlation of predicted and true RT."""
    by_person = trials.groupby("subject")["predicted_ms"].corr(trials["rt_ms"])
    return float(by_person.mean())
