"""Cut and represent one recording's windows, and keep them in the cache."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.config.data import Data, Reading
from rtlab.config.parse import plain
from rtlab.io.recordings.reader import open_recording
from rtlab.io.recordings.recording import Recording, Source
from rtlab.preprocessing.contract import CleaningLog, Remember
from rtlab.preprocessing.detrend import Detrend, detrend
from rtlab.preprocessing.quality import SignalQuality, signal_quality
from rtlab.representations.read_once import WindowReader
from rtlab.representations.recipe import Recipe
from rtlab.runtime.cache import cached_array, cached_json
from rtlab.runtime.files import code_version, digest
from rtlab.trials.artefacts import artefact_indices, artefact_sensors
from rtlab.trials.locked_average import Grid, LockedAverage, locked_average
from rtlab.trials.scan import READING_PACKAGES, Scan, settings_of, stamps_beside


def represent_windows(
    recording: Recording,
    recipes: Sequence[Recipe],
    bounds: Sequence[Sequence[int]],
    remember: Remember | None = None,
    alone: bool = False,
) -> tuple[list[np.ndarray], CleaningLog]:
    """Clean windows once, represent them by each recipe, and tell what the cleaning did.

    The recipes differ only in their representation, and only the first may read the trend. Each
    array has a row for each (first, stop) in `bounds`: the flat representation, and then the
    largest channel's peak-to-peak amplitude in µV, which is NaN if a sample is missing. `Cleaner`
    explains `remember` and `alone`.
    """
    recipe = recipes[0]
    cleaner = recipe.cleaner(recording, remember)
    has_kept_trend = recipe.representation.keeps_trend and Detrend.is_used(recipe.preprocess)
    computes = [each.start_recording(alone) for each in recipes]
    arrays = [np.zeros((len(bounds), math.prod(each.shape) + 1), np.float32) for each in recipes]
    for row, (first, stop) in enumerate(bounds):
        window = cleaner.clean(first, stop, alone)
        for array in arrays:
            array[row, -1] = np.nan if window is None else window.ptp_uv
        if window is None:
            continue
        copies_uv = [window.samples_uv.copy() for _ in recipes[1:]]
        if has_kept_trend:
            copies_uv = [detrend(copy_uv) for copy_uv in copies_uv]
        inputs_uv = [window.samples_uv, *copies_uv]
        for array, compute, input_uv in zip(arrays, computes, inputs_uv, strict=True):
            array[row, :-1] = compute(input_uv, recording.sfreq).ravel()
    return arrays, cleaner.log


@dataclass(frozen=True)
class RecordingSummary:
    """What a worker process sends back of one recording, beside what it has cached."""

    average: LockedAverage
    cleaning: CleaningLog
    quality: SignalQuality
    checksum: str  # of the samples of its windows, as they were read


def open_signal(scan: Scan, data: Data) -> Recording:
    """A scan's signal, with the channels of `data.bad_channels` marked as they are in the scan."""
    return replace(open_recording(_signal_source(scan), data), channels=scan.channels)


def _signal_source(scan: Scan) -> Source:
    """Without the files of events and behaviour, which the scan has read already."""
    sidecars = {kind: path for kind, path in scan.source.sidecars.items() if kind != "events.tsv"}
    return replace(scan.source, sidecars=sidecars, markers=None, log=None)


@dataclass(frozen=True)
class RecordingCache:
    """One recording's place in the cache. The recording is opened only if that is empty."""

    scan: Scan
    bounds: list[list[int]]  # each window's first and stop sample
    recipe: Recipe
    data: Data
    cache_dir: Path
    beside: Recipe | None = None  # is cached from the same cleaned windows, if those are made

    def windows(self) -> np.ndarray:
        """The array of `represent_windows`, memory-mapped."""
        return cached_array(self._windows_path, lambda: self._represent(self._open())[0])

    def fill(self) -> RecordingSummary:
        """Compute all that is not cached yet, reading each window at most once."""
        with ExitStack() as stack:
            return self._fill(cache(lambda: self._read_windows(stack)))

    def _fill(self, read_once: Callable[[], tuple[Recording, str]]) -> RecordingSummary:
        checksum_path = self._average_path.with_suffix(".checksum.json")

        def open_once() -> Recording:
            return read_once()[0]

        checksum = cached_json(checksum_path, lambda: read_once()[1])
        represent_once = cache(lambda: self._represent(open_once()))
        cached_array(self._windows_path, lambda: represent_once()[0])
        log_path = self._windows_path.with_suffix(".json")
        log = cached_json(log_path, lambda: vars(represent_once()[1]))
        self._artefacts(open_once)
        record = cached_array(self._average_path, lambda: self._average(open_once()).as_record())
        quality_path = self._average_path.with_suffix(".json")
        quality = cached_json(quality_path, lambda: asdict(self._quality(open_once())))
        return RecordingSummary(
            LockedAverage.from_record(record),
            CleaningLog(**log),
            SignalQuality.from_plain(quality),
            checksum,
        )

    def artefacts(self) -> np.ndarray:
        """What `artefact_indices` gives, from the signal as it was recorded."""
        return self._artefacts(self._open)

    def remember(self, name: str, compute: Callable[[], Any]) -> Any:
        """A JSON value that depends on the whole signal, cached in the section `name`."""
        return cached_json(self.cache_dir / name / f"{self._signal_key}.json", compute)

    def _artefacts(self, open_signal: Callable[[], Recording]) -> np.ndarray:
        path = self.cache_dir / "artefacts" / f"{digest(self._signal_key, self.bounds)}.npy"
        return cached_array(path, lambda: artefact_indices(open_signal(), self.bounds))

    def _represent(self, recording: Recording) -> tuple[np.ndarray, CleaningLog]:
        caches = [self]
        if self.beside:
            other = replace(self, recipe=self.beside, beside=None)
            if other._windows_path != self._windows_path and not other._windows_path.exists():
                caches.append(other)
        recipes = [each.recipe for each in caches]
        arrays, log = represent_windows(recording, recipes, self.bounds, self.remember)
        if len(caches) > 1:
            cached_array(other._windows_path, lambda: arrays[1])
            cached_json(other._windows_path.with_suffix(".json"), lambda: vars(log))
        return arrays[0], log

    def _average(self, recording: Recording) -> LockedAverage:
        montage = self.recipe.montage(recording.channels, recording.sfreq, recording.label)
        stops = [stop for _, stop in self.bounds]
        grid = Grid.of(self.recipe.window_s, self.data.lead_s)
        return locked_average(recording, montage, stops, self.scan.spans, grid)

    def _quality(self, recording: Recording) -> SignalQuality:
        montage = self.recipe.montage(recording.channels, recording.sfreq, recording.label)
        return signal_quality(recording, montage.rows, self.bounds)

    def _open(self) -> Recording:
        return open_signal(self.scan, self.data)

    def _read_windows(self, stack: ExitStack) -> tuple[Recording, str]:
        """The recording with its windows in memory until `stack` closes, and their checksum."""
        recording = self._open()
        montage = self.recipe.montage(recording.channels, recording.sfreq, recording.label)
        eyes, muscles = artefact_sensors(recording)
        rows = sorted({*montage.rows, *eyes.rows, *muscles.rows})
        reader = stack.enter_context(closing(WindowReader(recording, rows, self.bounds)))
        return replace(recording, read=reader.read), reader.read_all()

    @cached_property
    def _signal_key(self) -> str:
        return digest(
            self.scan.stamps,
            stamps_beside(_signal_source(self.scan)),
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
            recipe.positions,
            recipe.datamodule.regions and recipe.regions and recipe.regions.members,
            self.bounds,
        )
        return self.cache_dir / "representations" / f"{key}.npy"

    @property
    def _average_path(self) -> Path:
        recipe = self.recipe
        key = digest(
            self._signal_key,
            [recipe.channels, recipe.positions, recipe.window_s, self.data.lead_s],
            plain(recipe.preprocess, ["reference", "interpolation"]),
            [vars(span) for span in self.scan.spans],
            self.bounds,
        )
        return self.cache_dir / "averages" / f"{key}.npy"
