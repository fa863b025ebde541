"""Small recordings with known answers, and short ways through rtlab's layers."""

import json
import sys
import time
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from rtlab.cli.composing import Composer
from rtlab.commands.steps.data import answered_trials, with_absolute_paths
from rtlab.config.parse import build
from rtlab.config.schema import Data, Datamodule, Preprocess
from rtlab.representations.dataset import make_dataset
from rtlab.trials.scan import survey
from rtlab.trials.trials import make_trials

ROOT = Path(__file__).parents[1]
RTLAB = [sys.executable, "-m", "rtlab"]
CHANNELS = ["Fp1", "Fz", "C3", "Cz", "C4", "P3", "Pz", "Oz"]
MARKERS = {"stimulus": "go", "response": "press"}
MARKER_WORDS = ["data.stimulus=go", "data.response=press"]
SMALL = [
    "data.simulate.subjects=6",
    "data.simulate.trials=60",
    "data.simulate.sfreq_hz=128",
    "data.window_s=1",
]
FEW_CHANNELS = "data.channels=[Fz,C3,CP3,P3,P4,O2]"
MUSE = ["data.start=cue", "data.stimulus=target", "data.rt_column=response_time"]


def make_raw(trials=30, sfreq=200.0, seed=0, channels=CHANNELS):
    """Trial k has its cue at 3k + 1 s, `go` 1.5 s later, and its press `rts_ms(trials)[k]` after that."""
    rng = np.random.default_rng(seed)
    signal = rng.normal(0, 10e-6, (len(channels), round((3 * trials + 2) * sfreq)))
    raw = mne.io.RawArray(signal, mne.create_info(list(channels), sfreq, "eeg"), verbose="ERROR")
    go = 3 * np.arange(trials) + 2.5
    onsets = np.c_[go - 1.5, go, go + rts_ms(trials) / 1000].ravel()
    return raw.set_annotations(mne.Annotations(onsets, 0, ["cue", "go", "press"] * trials))


def rts_ms(trials=30):
    return 250.0 + 10 * (np.arange(trials) * 17 % 45)


def save(raw, path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, fmt="double", overwrite=True, verbose="ERROR")
    return Path(path).absolute()


def trials_of(path, **values):
    data = build(Data, {"path": str(path), **values})
    return make_trials(survey(data, Path("cache").absolute()), data)


def dataset_of(path, kind="periodogram", preprocess=None, scale="log", **values):
    cohort = trials_of(path, **values)
    dataset = make_dataset(
        cohort, preprocess or Preprocess(), Datamodule(kind, scale), Path("cache").absolute()
    )
    assert len(dataset.x) == len(cohort.table)  # read now, before a test changes the files
    return dataset


def prepared(*words):
    """The settings and dataset of `rtlab train` with these words."""
    settings = with_absolute_paths(Composer().settings(words))
    cohort = answered_trials(settings.data, Path(settings.cache_dir))
    return settings, make_dataset(
        cohort, settings.preprocess, settings.datamodule, Path(settings.cache_dir)
    )


def metrics_of(folder):
    return json.loads((Path(folder) / "metrics.json").read_text())


def predictions_of(folder):
    return pd.read_csv(Path(folder) / "predictions.csv", dtype={"subject": str})


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value
