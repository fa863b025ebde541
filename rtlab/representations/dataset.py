"""Every window of a cohort, represented one recording at a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.config.signal import Datamodule, Preprocess
from rtlab.errors import UserError
from rtlab.io.recordings.recording import Recording
from rtlab.preprocessing.contract import CleaningLog, cleaning_notes
from rtlab.preprocessing.quality import SignalQuality, cleaning_cautions, compared_in_cohort
from rtlab.representations.contract import SPECTRAL_RATE_HZ, chunks
from rtlab.representations.recipe import Recipe
from rtlab.representations.recording_cache import RecordingCache, represent_windows
from rtlab.representations.stored import StoredPart, StoredWindows
from rtlab.runtime.files import digest
from rtlab.runtime.parallel import spread
from rtlab.runtime.resources import free_memory_bytes
from rtlab.trials.artefacts import ARTEFACT_COLUMNS
from rtlab.trials.channel_choice import choose_channels
from rtlab.trials.columns import outcomes
from rtlab.trials.dropping import Reason, first_reason
from rtlab.trials.scan import Scan
from rtlab.trials.tabular.cells import encode, feature_columns, find_levels
from rtlab.trials.timing_check import TimingCheck, check_timing
from rtlab.trials.trials import Trials

_BYTES_PER_VALUE = 4  # of float32
_ROW_MARKS = 2**24  # as many whole numbers as a float32 holds


@dataclass(frozen=True)
class Dataset:
    """Trials with their represented windows."""

    trials: Trials  # in which the windows with a faulty signal are dropped too
    recipe: Recipe
    windows: StoredWindows  # indexed by rows of `table`
    cleaning: Mapping[str, CleaningLog]  # what the preprocessing did, by the recording's name
    timing: TimingCheck | None = None  # None where there are no stimuli to average around
    artefacts: pd.DataFrame | None = None  # the indices of eyes and muscles, by rows of `table`
    quality: Mapping[str, SignalQuality] = field(default_factory=dict)  # by the recording's name

    @property
    def cleaning_cautions(self) -> list[str]:
        """One if real recordings have many artefacts or bad channels, which nothing repairs."""
        if self.trials.simulated:
            return []
        return cleaning_cautions(self.quality, self.recipe.preprocess)

    @property
    def table(self) -> pd.DataFrame:
        """The table of the trials."""
        return self.trials.table

    @property
    def timing_cautions(self) -> Sequence[str]:
        """Why the windows may hold what should come after their stimuli."""
        return self.timing.cautions if self.timing else ()

    def ramps_uv(self, rows: np.ndarray) -> np.ndarray | None:
        """(rows, channels): each window's linear trend in µV RMS, if the input holds it."""
        parts = []
        for chunk in chunks(rows):
            part = self.recipe.representation.ramps_uv(self.windows[chunk])
            if part is None:
                return None
            parts.append(part)
        return np.vstack(parts)

    @cached_property
    def x(self) -> np.ndarray:
        """All of `windows`, in memory."""
        _check_memory(len(self.windows), self.recipe)
        return self.windows[np.arange(len(self.windows))]


@dataclass(frozen=True)
class _UsableWindows:
    """Those of one recording."""

    scan: Scan
    rows: np.ndarray  # of the table of trials
    bounds: list[list[int]]  # each one's first and stop sample


def make_dataset(
    trials: Trials,
    preprocess: Preprocess,
    datamodule: Datamodule,
    cache_dir: Path,
    with_spectra: bool = False,
) -> Dataset:
    """For training: represent the cohort by the recipe that it allows."""
    recipe, notes = choose_recipe(trials, preprocess, datamodule, cache_dir)
    return load_dataset(trials.with_notes(notes), recipe, cache_dir, with_spectra)


def choose_recipe(
    trials: Trials, preprocess: Preprocess, datamodule: Datamodule, cache_dir: Path
) -> tuple[Recipe, list[str]]:
    """The channels and the rate that the cohort allows, with notes on them. No signal is read."""
    if not trials.source.has_signal:
        return _table_recipe(trials), []
    scans = [scan for scan in trials.scans if len(scan.stimuli)]
    choice = choose_channels(scans, trials.data.channels)
    recipe = Recipe(
        channels=tuple(channel.name for channel in choice.channels),
        positions=tuple(channel.position for channel in choice.channels),
        window_s=trials.window_s,
        sfreq=min(scan.sfreq for scan in scans),
        preprocess=preprocess,
        datamodule=datamodule,
    )
    recipe = recipe.with_regions().with_trained_shape(cache_dir)
    return recipe, [*choice.notes, *recipe.notes()]


def quickest_datamodule(trials: Trials) -> Datamodule:
    """A cheap representation that these trials allow, for when their windows must only be read."""
    is_slow = any(scan.sfreq < SPECTRAL_RATE_HZ for scan in trials.scans)
    return Datamodule("features" if is_slow else "periodogram")


def load_dataset(
    trials: Trials, recipe: Recipe, cache_dir: Path, with_spectra: bool = False
) -> Dataset:
    """Represent the trials' windows by a recipe, or find them in the cache.

    `with_spectra` caches `log_periodograms` in the same pass over each file, for a report.
    """
    if not trials.source.has_signal:
        return load_table(trials, recipe)
    caches = []
    parts = []
    spectral = _spectral_recipe(recipe)
    for usable in _usable_windows(trials, recipe):
        beside = spectral if with_spectra and spectral.can_read(usable.scan.sfreq) else None
        cache = RecordingCache(usable.scan, usable.bounds, recipe, trials.data, cache_dir, beside)
        caches.append(cache)
        parts.append(StoredPart(usable.rows, cache.windows))
    filled = spread(RecordingCache.fill, caches, f"Computing datamodule={recipe.datamodule.name}")
    summaries = dict(zip([cache.scan.source.name for cache in caches], filled, strict=True))
    averages = {name: summary.average for name, summary in summaries.items()}
    ptp_uv = {name: average.ptp_uv for name, average in averages.items()}
    quality = compared_in_cohort({name: summary.quality for name, summary in summaries.items()})
    checksums = tuple(summary.checksum for summary in filled)
    trials = replace(trials, typical_ptp_uv=ptp_uv, checksums=checksums)

    cleaning = {name: summary.cleaning for name, summary in summaries.items()}
    dataset = _assemble(trials.with_notes(cleaning_notes(cleaning)), recipe, parts, cleaning)
    timing = check_timing(trials, averages, recipe.channels)
    artefacts = _artefact_table(trials, caches, parts)
    dataset = replace(dataset, quality=quality, timing=timing, artefacts=artefacts)
    cautions = (*dataset.trials.cautions, *dataset.cleaning_cautions)
    return replace(dataset, trials=replace(dataset.trials, cautions=cautions))


def load_table(trials: Trials, recipe: Recipe) -> Dataset:
    """For the trials of `data.features`. A row without any of its features is dropped."""
    x, notes = encode(trials.scans, recipe.channels, recipe.levels)
    fault = first_reason({Reason.MISSING_FEATURES: np.isnan(x).all(axis=1)})
    # Copies are found by the amplitudes, so a hash of the row stands in for its amplitude. It takes
    # in the outcome, since people who saw the same stimuli may well share their features.
    rows = pd.DataFrame(x).assign(rt_ms=trials.table["rt_ms"], outcome=outcomes(trials.table))
    marks = pd.util.hash_pandas_object(rows, index=False).to_numpy() % _ROW_MARKS
    values = np.column_stack([x, marks]).astype(np.float32)
    windows = StoredWindows(
        (len(x), *recipe.shape), [StoredPart(np.arange(len(x)), lambda: values)]
    )
    trials = replace(trials, checksums=(digest(marks.tolist()),))
    trials = trials.with_notes(notes).with_faults(fault, marks.astype(float))
    return Dataset(trials, recipe, windows, {}, artefacts=_artefact_table(trials, [], []))


def _table_recipe(trials: Trials) -> Recipe:
    columns = feature_columns(trials.scans)
    return Recipe(
        channels=columns,
        positions=(None,) * len(columns),
        window_s=0.0,
        sfreq=0.0,
        preprocess=Preprocess(),
        datamodule=Datamodule("table"),
        levels=find_levels(trials.scans),
    )


def _spectral_recipe(recipe: Recipe) -> Recipe:
    return replace(recipe, datamodule=Datamodule("periodogram", scale="log"))


def log_periodograms(dataset: Dataset, cache_dir: Path) -> StoredWindows | None:
    """The same windows as `datamodule=periodogram` gives and caches them, whatever the model reads.

    None if a recording was sampled too slowly for that.
    """
    trials = dataset.trials
    recipe = _spectral_recipe(dataset.recipe)
    with_windows = _usable_windows(trials, dataset.recipe)
    if not all(recipe.can_read(usable.scan.sfreq) for usable in with_windows):
        return None
    caches = []
    parts = []
    for usable in with_windows:
        cache = RecordingCache(usable.scan, usable.bounds, recipe, trials.data, cache_dir)
        caches.append(cache)
        parts.append(StoredPart(usable.rows, cache.windows))
    spread(RecordingCache.fill, caches, "Computing spectra for the report")
    return StoredWindows((len(trials.table), *recipe.shape), parts)


def dataset_in_memory(
    trials: Trials, recipe: Recipe, recording: Recording, alone: bool = False
) -> Dataset:
    """For the trials of one recording that is already open. Nothing is cached.

    With `alone`, each window is cleaned without the signal before it.
    """
    with_windows = _usable_windows(trials, recipe)
    if not with_windows:
        return _assemble(trials, recipe, [], {})
    (usable,) = with_windows
    (values,), log = represent_windows(recording, [recipe], usable.bounds, alone=alone)
    parts = [StoredPart(usable.rows, lambda: values)]
    return _assemble(trials, recipe, parts, {usable.scan.source.name: log})


def _usable_windows(trials: Trials, recipe: Recipe) -> list[_UsableWindows]:
    """Those of each recording that has any. What cannot work is refused here, before any work."""
    table = trials.table
    bounds = table[["first", "stop"]].to_numpy()
    usable_rows = np.flatnonzero(table["unusable"] == "")
    scan_of_row = table["scan"].to_numpy()[usable_rows]
    by_recording = []
    for index in np.unique(scan_of_row):
        scan = trials.scans[index]
        recipe.montage(scan.channels, scan.sfreq, str(scan.source.path))
        rows = usable_rows[scan_of_row == index]
        by_recording.append(_UsableWindows(scan, rows, bounds[rows].tolist()))
    return by_recording


def _artefact_table(
    trials: Trials, caches: Sequence[RecordingCache], parts: Sequence[StoredPart]
) -> pd.DataFrame:
    columns = ARTEFACT_COLUMNS
    indices = np.full((len(trials.table), len(columns)), np.nan)
    for cache, part in zip(caches, parts, strict=True):
        indices[part.rows] = cache.artefacts()
    return pd.DataFrame(indices, columns=columns)


def _check_memory(n_trials: int, recipe: Recipe) -> None:
    """Before all trials are put into one array."""
    trial_bytes = math.prod(recipe.shape) * _BYTES_PER_VALUE
    free_bytes = free_memory_bytes()
    if n_trials * trial_bytes > free_bytes:
        raise UserError(
            f"This holds all {n_trials:,} trials in memory as datamodule={recipe.datamodule.name}, "
            f"which takes {n_trials * trial_bytes / 1e9:.3g} GB, and {free_bytes / 1e9:.3g} GB are "
            f"free. Ask for more, or use fewer trials or {recipe.representation.input_noun}s."
        )


def _assemble(
    trials: Trials,
    recipe: Recipe,
    parts: Sequence[StoredPart],
    cleaning: Mapping[str, CleaningLog],
) -> Dataset:
    windows = StoredWindows((len(trials.table), *recipe.shape), parts)
    return Dataset(trials.with_amplitudes(windows.ptp_uv), recipe, windows, cleaning)
