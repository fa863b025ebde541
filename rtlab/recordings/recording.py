"""A recording as the rest of rtlab sees it, whatever its format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.recordings.channels import Channel


@dataclass(frozen=True)
class Source:
    """Where a recording is, and whose it is."""

    path: Path
    name: str  # the path below the data's root, without its extension
    subject: str
    sidecars: dict[str, Path] = field(
        default_factory=dict
    )  # by kind: "events.tsv", "channels.tsv", "log", ...
    simulated: bool = False


@dataclass
class Recording:
    """One continuous signal. Epoched files are laid end to end, with a break between the epochs.

    `events` has `onset` in seconds from the first sample, in rising order, and text columns. An epoched file also
    has `_locked`, true at each epoch's time zero. `spans` are (start, stop) samples that no window may touch; one
    of no length is a break.
    """

    label: str
    sfreq: float
    n_samples: int
    channels: list[Channel]
    read: Callable[
        [Sequence[int], int, int], np.ndarray
    ]  # (rows, start, stop) to a new (rows, samples) array in V
    events: pd.DataFrame
    spans: list[tuple[int, int]] = field(default_factory=list)
    column_units: dict[str, str] = field(default_factory=dict)
    recorded_at: str | None = None
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def marker_table(
    onsets_s: Sequence[float] | np.ndarray, names: Sequence[object] | np.ndarray
) -> pd.DataFrame:
    events = pd.DataFrame(
        {"onset": np.asarray(onsets_s, float), "marker": pd.Series(map(str, names), dtype=str)}
    )
    return events.drop_duplicates().sort_values("onset", kind="stable", ignore_index=True)


def array_reader(signal: np.ndarray) -> Callable[[Sequence[int], int, int], np.ndarray]:
    return lambda rows, start, stop: signal[list(rows), start:stop]
