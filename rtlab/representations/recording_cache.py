"""Cut and represent one recording's windows, and keep them in the cache."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from rtlab.config.data import Data, Reading
from rtlab.config.parse import plain
from rtlab.io.recordings.reader import open_recording
from rtlab.io.recordings.recording import Recording, Source
from rtlab.preprocessing.ica import OcularComponents, clean_as_paper, find_ocular
from rtlab.representations.recipe import Recipe
from rtlab.runtime.cache import cached_array, cached_json
from rtlab.runtime.files import code_version, digest
from rtlab.trials.artefacts import artefact_indices
from rtlab.trials.locked_average import Grid, LockedAverage, locked_average
from rtlab.trials.scan import READING_PACKAGES, Scan, settings_of, stamps_beside

_LARGEST_PTP_UV = 1e9  # beyond it, a value stands for a missing sample, and would overflow


def represent_windows(
    recording: Recording, recipe: Recipe, bounds: Sequence[Sequence[int]]
) -> np.ndarray:
    """A row for each (first, stop) in `bounds`: the flat representation, then the amplitude.

    The amplitude is the largest channel's peak to peak in µV, and NaN if a sample is missing.
    """
    montage = recipe.montage(recording.channels, recording.sfreq, recording.label)
    rows = np.zeros((len(bounds), math.prod(recipe.shape) + 1), np.float32)
    represent = recipe.start_recording()
    for row, (first, stop) in zip(rows, bounds, strict=True):
        with np.errstate(invalid="ignore", over="ignore"):
            window_uv = montage.apply(recording.read(montage.rows, first, stop))
            ptp_uv = np.ptp(window_uv, axis=1).max()
        if ptp_uv < _LARGEST_PTP_UV:
            row[:-1] = represent(window_uv, recording.sfreq).ravel()
            row[-1] = ptp_uv
        else:
            row[-1] = np.nan
    return rows


@dataclass(frozen=True)
class RecordingCache:
    """One recording's place in the cache. The recording is opened only if that is empty."""

    scan: Scan
    bounds: list[list[int]]  # each window's first and stop sample
    recipe: Recipe
    data: Data
    cache_dir: Path

    def windows(self) -> np.ndarray:
        """What `represent_windows` gives, memory-mapped."""
        return self._windows(self._open)

    def fill(self) -> LockedAverage:
        """Compute the windows, their indices and their average, opening the recording at most once.

        Only the average is sent back from a worker process.
        """
        open_once = cache(self._open)
        self._windows(open_once)
        self._artefacts(open_once)
        record = cached_array(self._average_path, lambda: self._average(open_once()).as_record())
        return LockedAverage.from_record(record)

    def artefacts(self) -> np.ndarray:
        """What `artefact_indices` gives, from the signal as it was recorded."""
        return self._artefacts(self._open)

    def ocular(self) -> OcularComponents:
        """What `preprocess=paper` removes from the recording."""
        path = self.cache_dir / "ica" / f"{self._signal_key}.json"
        return OcularComponents(**cached_json(path, lambda: asdict(find_ocular(self._open()))))

    def _windows(self, open_signal: Callable[[], Recording]) -> np.ndarray:
        return cached_array(self._windows_path, lambda: self._represent(open_signal()))

    def _artefacts(self, open_signal: Callable[[], Recording]) -> np.ndarray:
        path = self.cache_dir / "artefacts" / f"{digest(self._signal_key, self.bounds)}.npy"
        return cached_array(path, lambda: artefact_indices(open_signal(), self.bounds))

    def _represent(self, recording: Recording) -> np.ndarray:
        if self.recipe.preprocess.name == "paper":
            recording = clean_as_paper(recording, self.ocular())
        return represent_windows(recording, self.recipe, self.bounds)

    def _average(self, recording: Recording) -> LockedAverage:
        montage = self.recipe.montage(recording.channels, recording.sfreq, recording.label)
        stops = [stop for _, stop in self.bounds]
        grid = Grid.of(self.recipe.window_s, self.data.lead_s)
        return locked_average(recording, montage, stops, self.scan.spans, grid)

    def _open(self) -> Recording:
        return open_recording(self._signal_source, self.data)

    @property
    def _signal_source(self) -> Source:
        """Without the files of events and behaviour, which the scan has read already."""
        source = self.scan.source
        sidecars = {kind: path for kind, path in source.sidecars.items() if kind != "events.tsv"}
        return replace(source, sidecars=sidecars, markers=None, log=None)

    @cached_property
    def _signal_key(self) -> str:
        return digest(
            self.scan.stamps,
            stamps_beside(self._signal_source),
            [vars(channel) for channel in self.scan.channels],
            settings_of(self.data, Reading),
            code_version(*READING_PACKAGES, "preprocessing", "representations"),
        )

    @cached_property
    def _windows_path(self) -> Path:
        recipe = self.recipe
        key = digest(
            self._signal_key,
            [recipe.representation.cache_key, recipe.channels, recipe.window_s, recipe.sfreq],
            plain(recipe.preprocess),
            self.bounds,
        )
        return self.cache_dir / "representations" / f"{key}.npy"

    @property
    def _average_path(self) -> Path:
        recipe = self.recipe
        key = digest(
            self._signal_key,
            [recipe.channels, recipe.preprocess.reference, recipe.window_s, self.data.lead_s],
            [vars(span) for span in self.scan.spans],
            self.bounds,
        )
        return self.cache_dir / "averages" / f"{key}.npy"
