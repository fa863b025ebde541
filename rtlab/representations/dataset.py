"""Every window of a cohort, represented one recording at a time and cached."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.cache import cached_array, cached_json
from rtlab.config.parse import plain
from rtlab.config.schema import Datamodule, Preprocess
from rtlab.errors import UserError
from rtlab.files import code_version, digest
from rtlab.parallel import thread_map
from rtlab.recordings.channels import CAP
from rtlab.recordings.reader import open_recording
from rtlab.recordings.recording import Recording
from rtlab.representations.cuboid import grid_weights
from rtlab.representations.recipe import Recipe
from rtlab.trials.cohort import Cohort
from rtlab.trials.ica import clean_as_paper, find_ocular
from rtlab.trials.scan import READING_KEYS, Scan
from rtlab.trials.windows import choose_channels

MAX_REPRESENTATION_GB = 8


@dataclass
class Dataset:
    """`x[i]` is the representation of `table`'s row i: zeros where the row is `unusable`."""

    cohort: Cohort
    recipe: Recipe
    x: np.ndarray
    ocular: dict[str, dict[str, Any]]  # what ICA removed from each recording

    @property
    def table(self) -> pd.DataFrame:
        return self.cohort.table


def make_recipe(cohort: Cohort, preprocess: Preprocess, datamodule: Datamodule) -> Recipe:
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
    return Recipe(names, positions, cohort.window_s, min(scan.sfreq for scan in scans), preprocess, datamodule)


def _represent(
    recording: Recording, recipe: Recipe, bounds: list[list[int]], ocular: Callable[[], dict[str, Any]]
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


def _assemble(cohort: Cohort, recipe: Recipe, load: Callable[[Scan, list[list[int]]], np.ndarray]) -> np.ndarray:
    """Gather each recording's rows, and drop the trials whose signal is missing or too large."""
    table = cohort.table
    if (size_gb := len(table) * math.prod(recipe.shape) * 4 / 1e9) > MAX_REPRESENTATION_GB:
        raise UserError(
            f"datamodule={recipe.datamodule.name} would take {size_gb:.0f} GB for {len(table):,} windows, and the "
            f"limit is {MAX_REPRESENTATION_GB} GB. Use fewer data.channels or recordings, or datamodule=periodogram."
        )
    x, swing_uv = np.zeros((len(table), math.prod(recipe.shape)), np.float32), np.zeros(len(table))
    bounds, usable = table[["first", "stop"]].to_numpy(), np.flatnonzero(table["unusable"] == "")
    owners = table["scan"].to_numpy()[usable]
    parts = [(cohort.scans[index], usable[owners == index]) for index in np.unique(owners)]
    for scan, _ in parts:
        recipe.montage(scan.channels, scan.sfreq, str(scan.source.path))  # refuse before any work is done

    def fill(part: tuple[Scan, np.ndarray]) -> None:
        scan, rows = part
        values = load(scan, bounds[rows].tolist())
        x[rows], swing_uv[rows] = values[:, :-1], values[:, -1]

    thread_map(fill, parts, f"Computing the {recipe.kind}")
    reasons = np.select(
        [np.isnan(swing_uv), swing_uv > (cohort.data.reject_uv or np.inf)], ["missing samples", "amplitude"], ""
    )
    for column in ("unusable", "dropped"):
        table[column] = table[column].where(table[column] != "", reasons)
    table["swing_uv"] = swing_uv
    return x.reshape(len(table), *recipe.shape)


def load_dataset(cohort: Cohort, recipe: Recipe, cache_dir: Path) -> Dataset:
    data, ocular = cohort.data, {}
    computed = plain(replace(recipe, positions=(), datamodule=Datamodule(scale=recipe.datamodule.scale)))

    def load(scan: Scan, bounds: list[list[int]]) -> np.ndarray:
        version = code_version("recordings", "trials", "representations")
        signal = digest(scan.stamps, repr(scan.channels), plain(data, READING_KEYS), version)
        reopen = partial(open_recording, scan.source, data)
        components = partial(cached_json, cache_dir / "ica" / f"{signal}.json", lambda: find_ocular(reopen()))
        if recipe.preprocess.name == "paper":
            ocular[scan.source.name] = components()
        path = cache_dir / "representations" / f"{digest(signal, recipe.kind, computed, bounds)}.npy"
        return cached_array(path, lambda: _represent(reopen(), recipe, bounds, components))

    x = _assemble(cohort, recipe, load)
    cohort.notes += sorted({note for found in ocular.values() for note in found["notes"]})
    return Dataset(cohort, recipe, x, dict(sorted(ocular.items())))


def dataset_in_memory(cohort: Cohort, recipe: Recipe, recording: Recording) -> Dataset:
    """For a cohort of one recording that is already open."""
    x = _assemble(
        cohort, recipe, lambda _, bounds: _represent(recording, recipe, bounds, lambda: find_ocular(recording))
    )
    return Dataset(cohort, recipe, x, {})
