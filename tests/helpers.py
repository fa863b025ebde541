"""Small recordings with known answers, and short ways through rtlab's layers."""

import json
import sys
import time
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from rtlab.cli.composing import Composer
from rtlab.config.data import Data
from rtlab.config.parse import build
from rtlab.config.paths import with_absolute_paths
from rtlab.config.signal import Datamodule, Preprocess
from rtlab.representations.dataset import make_dataset
from rtlab.tasks import make_task
from rtlab.trials.loading import answered_trials
from rtlab.trials.sources import survey
from rtlab.trials.trials import make_trials

ROOT = Path(__file__).parents[1]
RTLAB = [sys.executable, "-m", "rtlab"]
CHANNELS = ["Fp1", "Fz", "C3", "Cz", "C4", "P3", "Pz", "Oz"]
# The markers of `make_raw`, as values and as words of a command.
MARKERS = {"stimulus": "go", "response": "press"}
MARKER_WORDS = ["data.stimulus=go", "data.response=press"]
# A simulation that is quick to make and to fit.
SMALL = [
    "data.simulate.subjects=6",
    "data.simulate.trials=60",
    "data.simulate.sfreq_hz=128",
    "data.window_s=1",
]
FEW_CHANNELS = "data.channels=[Fz,C3,CP3,P3,P4,O2]"
# The quickest whole training run.
QUICK = [*SMALL, FEW_CHANNELS, "model=ridge", "datamodule=periodogram"]
MUSE = ["data.start=cue", "data.stimulus=target", "data.rt_column=response_time"]


def make_raw(trials=30, sfreq=200.0, seed=0, channels=CHANNELS):
    """White noise of 10 µV, with three markers a trial.

    Trial k has its `cue` at 3k + 1 s, `go` 1.5 s later, and `press` `rts_ms(trials)[k]` after that.
    """
    rng = np.random.default_rng(seed)
    duration_s = 3 * trials + 2
    signal = rng.normal(0, 10e-6, (len(channels), round(duration_s * sfreq)))
    info = mne.create_info(list(channels), sfreq, "eeg")
    raw = mne.io.RawArray(signal, info, verbose="ERROR")

    go_s = 3 * np.arange(trials) + 2.5
    cue_s = go_s - 1.5
    press_s = go_s + rts_ms(trials) / 1000
    onsets_s = np.column_stack([cue_s, go_s, press_s]).ravel()
    markers = mne.Annotations(onsets_s, 0, ["cue", "go", "press"] * trials)
    return raw.set_annotations(markers)


def rts_ms(trials=30):
    """RTs from 250 to 690 ms in steps of 10, in a fixed order that has no trend."""
    steps = np.arange(trials) * 17 % 45
    return 250.0 + 10 * steps


def save(raw, path):
    """Write a FIF file with no loss of precision, and return its absolute path."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, fmt="double", overwrite=True, verbose="ERROR")
    return Path(path).absolute()


def trials_of(path, **values):
    """The Trials of a file or folder. `values` are `data.` settings."""
    data = build(Data, {"path": str(path), **values})
    cache_dir = Path("cache").absolute()
    return make_trials(survey(data, cache_dir), data)


def dataset_of(path, kind="periodogram", preprocess=None, scale="log", **values):
    """The Dataset of a file or folder. `values` are `data.` settings."""
    trials = trials_of(path, **values)
    cache_dir = Path("cache").absolute()
    dataset = make_dataset(trials, preprocess or Preprocess(), Datamodule(kind, scale), cache_dir)
    assert len(dataset.x) == len(trials.table)  # read now, before a test changes the files
    return dataset


def prepared(*words):
    """The settings and dataset of `rtlab train` with these words."""
    settings = with_absolute_paths(Composer().settings(words))
    cache_dir = Path(settings.cache_dir)
    trials = answered_trials(settings.data, cache_dir, make_task(settings.task))
    dataset = make_dataset(trials, settings.preprocess, settings.datamodule, cache_dir)
    return settings, dataset


def metrics_of(folder):
    """A run's metrics.json, with None for null."""
    return json.loads((Path(folder) / "metrics.json").read_text())


def predictions_of(folder):
    """A run's predictions.csv."""
    return pd.read_csv(Path(folder) / "predictions.csv", dtype={"subject": str})


def statuses(store, kind="train"):
    """The sorted statuses of the runs of one kind in the store's experiment."""
    runs = store.search({"rtlab.kind": kind}, None)
    return sorted(run.info.status for run in runs)


def wait_for(condition, what, seconds=120):
    """Call `condition` until it gives a true value, and return that."""
    deadline = time.monotonic() + seconds
    while True:
        value = condition()
        if value:
            return value
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
