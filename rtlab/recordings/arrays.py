"""Trials held in arrays, written as epoch files so that they take the same road as any recording."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rtlab.config.schema import MAX_WINDOW_S, MIN_WINDOW_S, Data
from rtlab.errors import UserError
from rtlab.files import atomic, digest

_UNSAFE = re.compile(r'^\.|[/\\:*?"<>|%\x00-\x1f]')  # in a file's name


@dataclass(frozen=True)
class Arrays:
    """Trials for `rtlab.train(arrays=...)`, each subject's in the order they were recorded.

    `windows` is (trials, channels, samples) in volts, and each window ends just before its stimulus.
    `rt_ms` is NaN for a trial with no response. Without `subjects`, all trials are one person's.
    """

    windows: ArrayLike
    rt_ms: ArrayLike
    sfreq: float
    channels: Sequence[str]
    subjects: ArrayLike | None = None


def checked_windows(windows: ArrayLike, channels: Sequence[str]) -> np.ndarray:
    try:
        array = np.asarray(windows, float)
    except (TypeError, ValueError):
        raise UserError(
            f"Windows must be an array of numbers, but are a {type(windows).__name__}."
        ) from None
    if array.ndim != 3 or array.shape[1] != len(channels) or not array.size:
        raise UserError(
            f"Windows must be (trials, {len(channels)} channels, samples), but their shape is {array.shape}. "
            "Name their channels with `channels=`."
        )
    if (spread := np.median(np.nan_to_num(array[:50].std(axis=2)))) > 0.05:
        raise UserError(
            f"Windows must be in volts, as in MNE, but their SD is {spread:.3g}. Multiply µV by 1e-6."
        )
    return array


def write_arrays(arrays: Arrays, data: Data, cache_dir: Path) -> Data:
    """Write one file a subject into the cache, and return the settings that read them."""
    import mne

    windows = checked_windows(arrays.windows, arrays.channels)
    rt_ms = np.asarray(arrays.rt_ms, float)
    subjects = (
        np.full(len(windows), "1")
        if arrays.subjects is None
        else np.asarray(arrays.subjects).astype(str)
    )
    if not rt_ms.shape == subjects.shape == (len(windows),):
        raise UserError(
            f"There are {len(windows)} windows, but {rt_ms.size} rt_ms and {subjects.size} subjects."
        )
    content = hashlib.sha256(np.ascontiguousarray(windows).data).hexdigest()
    folder = (
        cache_dir
        / "arrays"
        / digest(content, rt_ms.tolist(), subjects.tolist(), arrays.sfreq, [*arrays.channels])
    )
    info = mne.create_info([str(name) for name in arrays.channels], arrays.sfreq, "eeg")
    if (length_s := windows.shape[2] / arrays.sfreq) < MIN_WINDOW_S:
        raise UserError(
            f"Windows need {MIN_WINDOW_S} s, but hold {length_s:.2g} s at sfreq={arrays.sfreq:g}."
        )
    for subject in np.unique(subjects):
        name = _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", subject)
        own, path = subjects == subject, folder / f"{name}-epo.fif"
        if not path.exists():
            metadata = pd.DataFrame({"rt_ms": rt_ms[own]})
            epochs = mne.EpochsArray(
                windows[own], info, tmin=-length_s, metadata=metadata, verbose="ERROR"
            )
            with atomic(path) as scratch:
                epochs.save(scratch, fmt="double", verbose="ERROR")
    window_s = min(length_s, MAX_WINDOW_S) if data.window_s == "auto" else data.window_s
    return replace(
        data,
        path=str(folder),
        subject_pattern="(.*)-epo",
        stimulus=("*",),
        rt_column="rt_ms",
        window_s=window_s,
    )
