"""Single windows of a dataset, read again to be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.config.signal import ROBUST, Preprocess
from rtlab.representations.dataset import Dataset, quickest_datamodule
from rtlab.representations.recording_cache import open_signal


@dataclass(frozen=True)
class CleaningExample:
    """One window before and after cleaning, each (channels, samples), detrended and in µV."""

    recording: str
    trial: int
    channels: Sequence[str]
    sfreq: float
    before_uv: np.ndarray
    after_uv: np.ndarray
    is_preview: bool  # whether the dataset itself is not cleaned, and this shows `robust`


def cleaning_example(dataset: Dataset, recording: str) -> CleaningExample:
    """The window that the recording's `SignalQuality` names as its example."""
    table = dataset.table
    first, stop = dataset.quality[recording].example or ()
    is_example = (table["recording"] == recording) & (table["first"] == first)
    trial = table[is_example & (table["stop"] == stop)].iloc[0]

    cleaned = dataset.recipe.preprocess
    is_preview = not cleaned.repairs_artefacts
    if is_preview:
        cleaned = ROBUST if len(dataset.recipe.channels) > 1 else replace(ROBUST, reference=None)
    if cleaned.has_laplacian:  # which has another unit
        cleaned = replace(cleaned, reference=("average",))
    uncleaned = Preprocess(reference=cleaned.reference, interpolation=cleaned.interpolation)
    before_uv, after_uv = read_window(dataset, trial, [uncleaned, cleaned])
    return CleaningExample(
        recording=recording,
        trial=int(trial["trial"]),
        channels=dataset.recipe.channels,
        sfreq=dataset.trials.scans[trial["scan"]].sfreq,
        before_uv=before_uv,
        after_uv=after_uv,
        is_preview=is_preview,
    )


def read_window(
    dataset: Dataset, trial: pd.Series, settings: Sequence[Preprocess]
) -> list[np.ndarray]:
    """A usable trial's detrended (channels, samples) window in µV, under each of `settings`."""
    recording = open_signal(dataset.trials.scans[trial["scan"]], dataset.trials.data)
    datamodule = quickest_datamodule(dataset.trials)  # which does not keep the trend
    windows_uv = []
    for preprocess in settings:
        recipe = replace(dataset.recipe, preprocess=preprocess, datamodule=datamodule)
        window = recipe.cleaner(recording).clean(int(trial["first"]), int(trial["stop"]))
        assert window is not None
        windows_uv.append(window.samples_uv)
    return windows_uv
