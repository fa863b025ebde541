"""A recording as the rest of rtlab sees it, whatever its format."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.io.recordings.channels import Channel
from rtlab.io.recordings.clock import Span
from rtlab.io.recordings.filters import Filters
from rtlab.io.recordings.timeline import Timeline
from rtlab.io.tables.table import Table

# From (rows, first sample, stop sample) to a new (rows, samples) array in volts.
SignalReader = Callable[[Sequence[int], int, int], np.ndarray]


@dataclass(frozen=True)
class Source:
    """Where a recording is, and whose it is."""

    path: Path
    name: str  # the path below the data's root, without its extension
    subject: str
    sidecars: Mapping[str, Path] = field(default_factory=dict)  # by kind, such as "events.tsv"
    log: Path | None = None  # its behaviour log
    shares_log: bool = False  # whether that log also holds other recordings' trials
    simulated: bool = False
    # By kind, such as "events.json": every file that applies, the nearest last.
    json_sidecars: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    markers: Path | None = None  # its table of `data.markers`
    shares_markers: bool = False  # whether that table also holds other recordings' markers
    metadata: Mapping[str, str] = field(default_factory=dict)  # see `metadata.py`

    @property
    def files_beside(self) -> list[Path]:
        """Every file but the signal's own on which its reading depends."""
        merged = [path for paths in self.json_sidecars.values() for path in paths]
        tables = [path for path in (self.log, self.markers) if path]
        return [*self.sidecars.values(), *merged, *tables]


@dataclass(frozen=True)
class Events:
    """What happened during a recording, in the order of time."""

    onsets_s: np.ndarray  # on the recording's clock
    table: Table  # a row an event. A file's own markers are in the column `marker`

    @classmethod
    def of_markers(
        cls, onsets_s: Iterable[float], names: Iterable[object], origin: str
    ) -> "Events":
        """Named markers in any order. One that stands twice at the same time counts once."""
        markers = pd.DataFrame(
            {
                "onset_s": np.fromiter(onsets_s, float),
                "marker": pd.Series(map(str, names), dtype=str),
            }
        )
        markers = markers.drop_duplicates().sort_values("onset_s", kind="stable", ignore_index=True)
        return cls(markers["onset_s"].to_numpy(), Table(origin, markers[["marker"]]))


@dataclass(frozen=True)
class Recording:
    """One continuous signal with its events and gaps, all on one clock (see `clock.py`).

    The epochs of an epoched file are laid end to end, with a break between each two.
    """

    label: str  # as a message names it
    sfreq: float  # samples a second
    n_samples: int
    channels: Sequence[Channel]
    read: SignalReader
    events: Events
    spans: Sequence[Span] = ()  # its breaks and bad segments
    timeline: Timeline | None = None  # where timestamps or a counter tell its samples' times
    epoch_zeros_s: Sequence[float] = ()  # each epoch's time zero; none if it is continuous
    # For each epoch that was once cut, in order, whether it is still there; None if unknown.
    epochs_kept: Sequence[bool] | None = None
    # Where the epochs were cut from, if known: each one's number among the trials of the continuous
    # recording, from 1, and its time zero on that recording's clock.
    epoch_numbers: Sequence[int] = ()
    epoch_onsets_s: Sequence[float] = ()
    # For each channel, what its reader took the file's unit to be; None where the file has none,
    # and its numbers are unscaled. Empty if the reader has settled the unit by `find_unit`.
    volts_per_unit: Sequence[float | None] = ()
    filters: Filters = field(default_factory=dict)  # that were applied before it was saved
    recorded_at: str | None = None  # ISO 8601
    files: Sequence[Path] = ()  # that the signal comes from
    notes: Sequence[str] = ()  # what the user should know of how it was read


def array_reader(signal: np.ndarray) -> SignalReader:
    """The reader of a (channels, samples) signal in volts that is held in memory."""

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return signal[list(rows), start:stop]

    return read
