"""What `preprocess=robust` costs beside reading and representing, from a sparse to a dense cap."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from benchmarks.measure import one_core
from benchmarks.rows import Row, within
from rtlab.config.data import Data
from rtlab.config.signal import ROBUST, Datamodule, Preprocess
from rtlab.representations.dataset import make_dataset
from rtlab.runtime import console
from rtlab.trials.sources import survey
from rtlab.trials.trials import Trials, make_trials

CAPS = {"biosemi32": 250, "biosemi64": 500, "biosemi256": 250}  # with their sampling rates in Hz
TRIALS = 150
TRIAL_S = 3
WINDOW_S = 1.5
ROUNDS = 3
TARGET = 2
ENSEMBLE_INPUT = Datamodule("covariance", slow_potentials=True, window_end=True)
CACHE = Path("cleaning_cache")


def cleaning() -> Iterator[Row]:
    """The CPU time from one file to the ensemble's cached input, with cleaning and without."""
    for cap, sfreq in CAPS.items():
        with one_core(), console.silenced():
            data = Data(
                path=str(_write_recording(cap, sfreq)),
                stimulus=("go",),
                response=("press",),
                window_s=WINDOW_S,
            )
            trials = make_trials(survey(data, CACHE.absolute()), data)
            rounds = [[_cpu_s(trials, ROBUST), _cpu_s(trials, Preprocess())] for _ in range(ROUNDS)]
        robust_s, causal_s = np.min(rounds, axis=0)
        n_channels = len(trials.scans[0].channels)
        work = f"A file to cleaned covariances, {n_channels} channels at {sfreq} Hz"
        yield within(work, "the same uncleaned", robust_s, causal_s, TARGET)


def _cpu_s(trials: Trials, preprocess: Preprocess) -> float:
    shutil.rmtree(CACHE, ignore_errors=True)
    began = time.process_time()
    make_dataset(trials, preprocess, ENSEMBLE_INPUT, CACHE.absolute())
    return time.process_time() - began


def _write_recording(cap: str, sfreq: int) -> Path:
    """Spatially smooth noise with a loose electrode, and a blink every 4 s."""
    montage = mne.channels.make_standard_montage(cap)
    points_m = np.array(list(montage.get_positions()["ch_pos"].values()))

    def field(centre_m: np.ndarray) -> np.ndarray:
        return np.exp(-np.sum((points_m - centre_m) ** 2, axis=1, keepdims=True) / 0.005)

    rng = np.random.default_rng(0)
    length = (TRIALS + 1) * TRIAL_S * sfreq
    sources = signal.lfilter([1], [1, -0.9], rng.standard_normal((32, length)))
    centres_m = rng.permutation(points_m)[: len(sources)]
    signal_uv = 3 * np.hstack([field(centre_m) for centre_m in centres_m]) @ sources
    signal_uv += rng.standard_normal(signal_uv.shape)
    signal_uv[5] += rng.normal(0, 60, length)
    blink = np.pad(np.hanning(sfreq // 3), (0, 4 * sfreq - sfreq // 3))
    signal_uv += 200 * field(np.array([0, 0.1, 0])) * np.resize(blink, length)

    info = mne.create_info(montage.ch_names, sfreq, "eeg")
    raw = mne.io.RawArray(signal_uv * 1e-6, info, verbose="error").set_montage(montage)
    go_s = TRIAL_S * np.arange(1, TRIALS + 1)
    onsets_s = np.concatenate([go_s, go_s + rng.uniform(0.3, 0.6, TRIALS)])
    raw.set_annotations(mne.Annotations(onsets_s, 0, ["go"] * TRIALS + ["press"] * TRIALS))
    path = Path("cleaning_raw.fif").absolute()
    raw.save(path, overwrite=True, verbose="error")
    return path
