"""Trials held in arrays, written as epoch files and then read like any recording."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rtlab.config.data import MAX_WINDOW_S, MIN_WINDOW_S, Data
from rtlab.errors import UserError
from rtlab.runtime.files import atomic, digest

if TYPE_CHECKING:
    import mne

_WINDOW_AXES = ("trials", "channels", "samples")
_MEASURED_TRIALS = 50
_LARGEST_SD_V = 0.05  # no EEG in volts is this large, and none in µV is this small
_UNSAFE_IN_A_FILE_NAME = re.compile(r'^\.|[/\\:*?"<>|%\x00-\x1f]')


@dataclass(frozen=True)
class Arrays:
    """Trials in memory, for `rtlab.train(arrays=...)`. Each subject's must be in recorded order.

    Parameters
    ----------
    windows : array_like
        (trials, channels, samples) in volts. Each window ends just before its stimulus.
    rt_ms : array_like
        (trials,) reaction times in ms, with NaN for a trial without a response.
    sfreq : float
        The sampling rate in Hz.
    channels : sequence of str
        The name of each channel, such as "Cz".
    subjects : array_like, optional
        (trials,) the subject of each trial. By default all trials are one person's.

    Examples
    --------
    >>> arrays = rtlab.Arrays(windows, rt_ms, 250, ["Fz", "Cz", "Pz"], subjects)
    >>> rtlab.train("model=ensemble", arrays=arrays)
    """

    windows: ArrayLike
    rt_ms: ArrayLike
    sfreq: float
    channels: Sequence[str]
    subjects: ArrayLike | None = None


def checked_windows(windows: ArrayLike, channels: Sequence[str]) -> np.ndarray:
    """A user's windows as floats, refused unless they are (trials, channels, samples) in volts."""
    try:
        volts = np.asarray(windows, float)
    except (TypeError, ValueError):
        raise UserError(
            f"Windows must be an array of numbers, but are a {type(windows).__name__}."
        ) from None
    if volts.ndim != len(_WINDOW_AXES) or volts.shape[1] != len(channels) or volts.size == 0:
        raise UserError(
            f"Windows must be (trials, {len(channels)} channels, samples), "
            f"but their shape is {volts.shape}. Name their channels with `channels=`."
        )

    sds = volts[:_MEASURED_TRIALS].std(axis=2)
    typical_sd = np.median(np.nan_to_num(sds))
    if typical_sd > _LARGEST_SD_V:
        raise UserError(
            f"Windows must be in volts, as in MNE, but their SD is {typical_sd:.3g}. "
            "Multiply µV by 1e-6."
        )
    return volts


def write_arrays(arrays: Arrays, data: Data, cache_dir: Path) -> Data:
    """Write one file a subject into the cache, and return the settings that read them."""
    import mne

    if not isinstance(arrays, Arrays):
        raise UserError(
            f"arrays= takes rtlab.Arrays, not a {type(arrays).__name__}. "
            "For MNE Epochs, write epochs=."
        )
    windows = checked_windows(arrays.windows, arrays.channels)
    rt_ms, subjects = _checked_rts_and_subjects(arrays, len(windows))
    info = mne.create_info([str(name) for name in arrays.channels], arrays.sfreq, "eeg")
    length_s = windows.shape[2] / arrays.sfreq
    if length_s < MIN_WINDOW_S:
        raise UserError(
            f"Windows need {MIN_WINDOW_S} s, but hold {length_s:.2g} s at sfreq={arrays.sfreq:g}."
        )

    windows_hash = hashlib.sha256(np.ascontiguousarray(windows).data).hexdigest()
    key = digest(windows_hash, rt_ms.tolist(), subjects.tolist(), arrays.sfreq, [*arrays.channels])
    folder = cache_dir / "arrays" / key
    for subject in np.unique(subjects):
        path = folder / f"{as_file_name(subject)}-epo.fif"
        if not path.exists():
            chosen = subjects == subject
            _write_epochs(path, windows[chosen], rt_ms[chosen], info, length_s)

    longest_s = float(np.clip(length_s - data.lead_s, MIN_WINDOW_S, MAX_WINDOW_S))
    window_s = longest_s if data.window_s == "auto" else data.window_s
    return replace(
        data,
        path=str(folder),
        subject_pattern="(.*)-epo",
        stimulus=("*",),
        rt_column="rt_ms",
        window_s=window_s,
    )


def _checked_rts_and_subjects(arrays: Arrays, n_trials: int) -> tuple[np.ndarray, np.ndarray]:
    rt_ms = np.asarray(arrays.rt_ms, float)
    if arrays.subjects is None:
        subjects = np.full(n_trials, "1")
    else:
        subjects = np.asarray(arrays.subjects).astype(str)
    if rt_ms.shape != (n_trials,) or subjects.shape != (n_trials,):
        raise UserError(
            f"There are {n_trials} windows, but {rt_ms.size} rt_ms and {subjects.size} subjects."
        )
    return rt_ms, subjects


def as_file_name(subject: str) -> str:
    """Unsafe characters are escaped as in a URL, so that no two subjects get the same name."""
    return _UNSAFE_IN_A_FILE_NAME.sub(lambda match: f"%{ord(match[0]):02X}", subject)


def _write_epochs(
    path: Path, windows: np.ndarray, rt_ms: np.ndarray, info: "mne.Info", length_s: float
) -> None:
    """Save windows as epochs that end just before their time zero, with the RTs as metadata."""
    import mne

    metadata = pd.DataFrame({"rt_ms": rt_ms})
    epochs = mne.EpochsArray(windows, info, tmin=-length_s, metadata=metadata, verbose="ERROR")
    with atomic(path) as scratch:
        epochs.save(scratch, fmt="double", verbose="ERROR")
