"""Which sample each row of a file is, for formats whose rows have timestamps or a counter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtlab.errors import counted
from rtlab.io.recordings.clock import Span
from rtlab.io.recordings.recording import Events, SignalReader
from rtlab.io.recordings.spans import marked_spans
from rtlab.io.recordings.timeline import Timeline


@dataclass(frozen=True)
class Placement:
    """Which sample each row of a file is. The samples between two rows were lost."""

    timeline: Timeline  # of the rows in `kept_rows`
    kept_rows: np.ndarray  # all but the repeated ones
    samples: np.ndarray  # for each row, also a repeated one
    spans: list[Span]  # the gaps and the breaks
    notes: list[str]

    @property
    def sfreq(self) -> float:
        """Samples a second."""
        return self.timeline.sfreq

    @property
    def n_samples(self) -> int:
        """With the lost ones."""
        return int(self.timeline.samples[-1]) + 1

    def place_markers(
        self, markers: Sequence[tuple[float, str]]
    ) -> tuple[list[tuple[float, str]], list[str]]:
        """From (timestamp, name) to (onset in s, name); and a note on any that have no place."""
        onsets_s = self.timeline.onsets_of_stamps(np.array([stamp_s for stamp_s, _ in markers]))
        pairs = zip(onsets_s, markers, strict=True)
        placed = [(onset_s, name) for onset_s, (_, name) in pairs if np.isfinite(onset_s)]
        if len(placed) == len(markers):
            return placed, []
        left_out = counted(len(markers) - len(placed), "marker")
        return placed, [f"{self.timeline.origin}: left out {left_out} whose time is unclear."]

    def events(self, markers: Sequence[tuple[float, str]]) -> Events:
        """The events of (onset in s, name) markers."""
        onsets_s = [onset_s for onset_s, _ in markers]
        return Events.of_markers(onsets_s, [name for _, name in markers], self.timeline.origin)

    def spans_with(self, events: Events) -> list[Span]:
        """The gaps and the breaks, also those that markers stand for."""
        no_durations_s = np.zeros(len(events.onsets_s))
        marked = marked_spans(events.onsets_s, no_durations_s, events.table["marker"], self.sfreq)
        return [*self.spans, *marked]

    def reader(self, signal: np.ndarray) -> SignalReader:
        """The reader of a (channels, rows) signal in volts. A lost sample reads as NaN."""
        samples = self.timeline.samples

        def read(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
            stop = min(stop, self.n_samples)
            within = slice(*np.searchsorted(samples, [start, stop]))
            volts = np.full((len(channels), max(stop - start, 0)), np.nan)
            volts[:, samples[within] - start] = signal[:, self.kept_rows[within]][list(channels)]
            return volts

        return read
