"""What a preprocessing step is. Each step is a module, and a line in a table of `cleaner.py`."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtlab.config.signal import Preprocess
from rtlab.errors import listing
from rtlab.io.recordings.channels import Channel, Position
from rtlab.io.recordings.recording import Recording
from rtlab.trials.montage import Montage

# `remember(name, compute)` gives the JSON value of `compute()`, perhaps from a cache.
Remember = Callable[[str, Callable[[], Any]], Any]

_LISTED = 6


@dataclass(frozen=True)
class Setup:
    """What the steps know of one recording or stream, and of the model that will read it.

    Attributes:
        settings: The `preprocess.` settings.
        sfreq: The recording's sampling rate, in Hz.
        recorded: The rows of a window before the montage: those of `montage.rows`, and then any
            EOG channels that a step has asked for.
        montage: Turns those rows into the model's channels.
        positions: Of the model's channels, which are the rows of a window after the montage.
        keeps_trend: Whether the representation removes each channel's offset and trend itself.
    """

    settings: Preprocess
    sfreq: float
    recorded: Sequence[Channel]
    montage: Montage
    positions: Sequence[Position | None]
    keeps_trend: bool


@dataclass
class CleaningLog:
    """What the steps have done to one recording. Its fields are plain values, for JSON.

    Attributes:
        channels: How many channels the model reads.
        missing: Those that the recording lacks, which are interpolated throughout.
        marked_bad: Those that its file or `data.bad_channels` marks, which are too.
        windows: How many windows were cleaned.
        interpolated: For each channel that was found bad, in how many windows.
        repaired: How many windows lost a notable share of their power to the repair of transients.
        ocular: The `OcularComponents` that ICA removed, as a dict.
        notes: On steps that had to be skipped.
    """

    channels: int
    missing: Sequence[str] = ()
    marked_bad: Sequence[str] = ()
    windows: int = 0
    interpolated: dict[str, int] = field(default_factory=Counter)
    repaired: int = 0
    ocular: dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list)


def cleaning_notes(logs: Mapping[str, CleaningLog]) -> list[str]:
    """What a user should be told of the logs of recordings, by their names."""
    notes = sorted({note for log in logs.values() for note in log.notes})
    marked = [f"{channel} in {name}" for name, log in logs.items() for channel in log.marked_bad]
    if marked:
        notes.append(f"Marked bad, and interpolated: {listing(marked, _LISTED)}.")
    incomplete = [
        f"{name} has {log.channels - len(log.missing)} of {log.channels} "
        f"(it lacks {listing(log.missing, _LISTED)})"
        for name, log in sorted(logs.items(), key=lambda item: -len(item[1].missing))
        if log.missing
    ]
    if incomplete:
        notes.append(
            "Not all of the model's channels were measured, and the rest are interpolated: "
            f"{listing(incomplete, _LISTED)}."
        )
    return notes


class Step(ABC):
    """One preprocessing step, set up for one recording or stream.

    A step overrides those of `prepare`, `calibrate` and `apply` that it needs. Signals are in µV,
    as float32, and a step may overwrite the array that it is given.
    """

    learns = False  # whether it needs `calibrate`
    reads_eog = False  # whether windows must hold the recording's EOG channels for it

    def __init__(self, setup: Setup, log: CleaningLog) -> None:
        self.setup = setup
        self.log = log

    @staticmethod
    @abstractmethod
    def is_used(settings: Preprocess) -> bool:
        """Whether the settings ask for this step."""

    @staticmethod
    @abstractmethod
    def describe(settings: Preprocess) -> str:
        """What the step did, as a sentence for a methods section."""

    def prepare(self, recording: Recording, remember: Remember) -> Recording:
        """Change the whole recording before any window is cut. A step that does is not causal."""
        return recording

    def calibrate(self, segments: np.ndarray) -> np.ndarray:
        """Learn from earlier signal, and return it as the next step must see it.

        `segments` is (segments, rows, samples), as `calibration.slow_copy` gives them. What is
        learned replaces what was learned before.
        """
        return segments

    def apply(self, window: np.ndarray) -> np.ndarray:
        """Clean one (rows, samples) window, whose samples are all finite."""
        return window
