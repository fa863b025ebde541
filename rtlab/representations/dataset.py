"""Every window of a cohort, represented one recording at a time and cached."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.cache import cached_array, cached_json
from rtlab.config.parse import plain
from rtlab.config.schema import Data, Datamodule, Preprocess
from rtlab.errors import UserError
from rtlab.files import code_version, digest
from rtlab.parallel import spread
from rtlab.recordings.channels import CAP
from rtlab.recordings.reader import open_recording
from rtlab.recordings.recording import Recording
from rtlab.representations.cuboid import grid_weights
from rtlab.representations.recipe import Recipe
from rtlab.representations.stored import RecordingRows, StoredWindows
from rtlab.trials.ica import clean_as_paper, find_ocular
from rtlab.trials.scan import READING_KEYS, Scan
from rtlab.trials.trials import Trials
from rtlab.trials.windows import choose_channels

MAX_REPRESENTATION_GB = 8


@dataclass
class Dataset:
    """`trials[rows]` are the representations of those rows of `table`: zeros where a row has no window."""

    trials: Trials
    recipe: Recipe
    windows: StoredWindows
    ocular: dict[str, dict[str, Any]]  # what ICA removed from each recording

    @property
    def table(self) -> pd.DataFrame:
        return self.trials.table

    @cached_property
    def x(self) -> np.ndarray:
        """All of `trials`, in memory."""
        return self.windows[np.arange(len(self.windows))]


def make_recipe(cohort: Trials, preprocess: Preprocess, datamodule: Datamodule) -> Recipe:
    """The recipe for training on a cohort. Adds to the cohort's notes."""
    scans = [scan for scan in cohort.scans if scan.pairing.columns["onset_s"]]
    channels, notes = choose_channels(scans, cohort.data.channels)
    names, positions = tuple(ch.name for ch in channels), tuple(ch.position for ch in channels)
    if datamodule.name == "cuboid":
        used = grid_weights(names, positions).any(axis=(0, 1)).sum()
        if (measured := len(set(names) & set(CAP))) < len(CAP) or used < len(names):
            notes.append(
                f"{measured} of the cuboid's {len(CAP)} named cells are measured, and the rest are means of the "
                f"nearest channels. It draws on {used} of the {len(names)} channels."
            )
    cohort.notes += notes
    return Recipe(
        names, positions, cohort.window_s, min(scan.sfreq for scan in scans), preprocess, datamodule
    )


def _represent(
    recording: Recording,
    recipe: Recipe,
    bounds: list[list[int]],
    ocular: Callable[[], dict[str, Any]],
) -> np.ndarray:
    """A row a window: its flat representation, then its largest swing in µV (NaN if a sample is missing)."""
    montage = recipe.montage(recording.channels, recording.sfreq, recording.label)
    if recipe.preprocess.name == "paper":
        recording = clean_as_paper(recording, ocular)
    rows = np.zeros((len(bounds), math.prod(recipe.shape) + 1), np.float32)
    for row, (first, stop) in zip(rows, bounds, strict=True):
        with np.errstate(invalid="ignore", over="ignore"):
            window = montage.apply(recording.read(montage.rows, first, stop))
            row[-1] = np.ptp(window, axis=1).max()
        if row[-1] < 1e9:
            row[:-1] = recipe.represent(window, recording.sfreq).ravel()
        else:
            row[-1] = np.nan
    return rows


def _windows(cohort: Trials, recipe: Recipe) -> list[tuple[Scan, np.ndarray, list[list[int]]]]:
    """Each recording's scan, usable rows, and their first and stop samples. Refuses before any work is done."""
    table = cohort.table
    if (size_gb := len(table) * math.prod(recipe.shape) * 4 / 1e9) > MAX_REPRESENTATION_GB:
        raise UserError(
            f"datamodule={recipe.datamodule.name} would take {size_gb:.0f} GB for {len(table):,} windows, and the "
            f"limit is {MAX_REPRESENTATION_GB} GB. Use fewer data.channels or recordings, or datamodule=periodogram."
        )
    bounds, usable = table[["first", "stop"]].to_numpy(), np.flatnonzero(table["unusable"] == "")
    owners, found = table["scan"].to_numpy()[usable], []
    for index in np.unique(owners):
        scan, rows = cohort.scans[index], usable[owners == index]
        recipe.montage(scan.channels, scan.sfreq, str(scan.source.path))
        found.append((scan, rows, bounds[rows].tolist()))
    return found


def _assemble(cohort: Trials, recipe: Recipe, parts: list[RecordingRows]) -> StoredWindows:
    """Join the recordings' parts, and drop the trials whose signal is missing or too large."""
    table, trials = cohort.table, StoredWindows((len(cohort.table), *recipe.shape), parts)
    swing_uv = trials.swing_uv
    faults = {
        "missing samples": np.isnan(swing_uv),
        "amplitude": swing_uv > (cohort.data.reject_uv or np.inf),
    }
    for column in ("unusable", "dropped"):
        table[column] = table[column].where(
            table[column] != "", np.select(list(faults.values()), list(faults), "")
        )
    table["swing_uv"] = swing_uv
    return trials


@dataclass(frozen=True)
class _Entry:
    """One recording's place in the cache."""

    scan: Scan
    bounds: list[list[int]]
    recipe: Recipe
    data: Data
    cache_dir: Path

    @cached_property
    def _signal(self) -> str:
        channels = [vars(channel) for channel in self.scan.channels]
        version = code_version("recordings", "trials", "representations")
        return digest(self.scan.stamps, channels, plain(self.data, READING_KEYS), version)

    @cached_property
    def _path(self) -> Path:
        recipe = self.recipe
        computed = [
            recipe.kind,
            recipe.channels,
            recipe.window_s,
            recipe.sfreq,
            recipe.datamodule.scale,
        ]
        key = digest(self._signal, computed, plain(recipe.preprocess), self.bounds)
        return self.cache_dir / "representations" / f"{key}.npy"

    def _open(self) -> Recording:
        sidecars = {
            kind: path for kind, path in self.scan.source.sidecars.items() if kind != "events.tsv"
        }
        return open_recording(replace(self.scan.source, sidecars=sidecars), self.data)

    def ocular(self) -> dict[str, Any]:
        return cached_json(
            self.cache_dir / "ica" / f"{self._signal}.json", lambda: find_ocular(self._open())
        )

    def values(self) -> np.ndarray:
        return cached_array(
            self._path, lambda: _represent(self._open(), self.recipe, self.bounds, self.ocular)
        )

    def fill(self) -> None:
        self.values()


def load_dataset(cohort: Trials, recipe: Recipe, cache_dir: Path) -> Dataset:
    windows = _windows(cohort, recipe)
    entries = [_Entry(scan, bounds, recipe, cohort.data, cache_dir) for scan, _, bounds in windows]
    spread(_Entry.fill, entries, f"Computing the {recipe.kind}")
    parts: list[RecordingRows] = [
        (rows, entry.values) for (_, rows, _), entry in zip(windows, entries, strict=True)
    ]
    ocular = {
        entry.scan.source.name: entry.ocular()
        for entry in entries
        if recipe.preprocess.name == "paper"
    }
    cohort.notes += sorted({note for found in ocular.values() for note in found["notes"]})
    return Dataset(cohort, recipe, _assemble(cohort, recipe, parts), ocular)


def make_dataset(
    trials: Trials, preprocess: Preprocess, datamodule: Datamodule, cache_dir: Path
) -> Dataset:
    return load_dataset(trials, make_recipe(trials, preprocess, datamodule), cache_dir)


def dataset_in_memory(cohort: Trials, recipe: Recipe, recording: Recording) -> Dataset:
    """For a cohort of one recording that is already open."""
    ocular = partial(find_ocular, recording)
    parts: list[RecordingRows] = [
        (rows, cache(partial(_represent, recording, recipe, bounds, ocular)))
        for _, rows, bounds in _windows(cohort, recipe)
    ]
    return Dataset(cohort, recipe, _assemble(cohort, recipe, parts), {})
