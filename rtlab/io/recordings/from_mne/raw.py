"""An MNE Raw as a recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtlab.config.data import Reading
from rtlab.io.recordings import filters
from rtlab.io.recordings.clock import marked_spans
from rtlab.io.recordings.from_mne.info import channels_of, date_of, with_projectors
from rtlab.io.recordings.recording import Events, Recording
from rtlab.io.recordings.stim_channel import Levels, trigger_markers
from rtlab.io.recordings.units import MICROVOLT

if TYPE_CHECKING:
    from mne.io import BaseRaw


def from_raw(
    raw: "BaseRaw", label: str, reading: Reading, volts_per_unit: float = MICROVOLT
) -> Recording:
    """The recording whose markers are the annotations and those of the trigger channels.

    `volts_per_unit` is what MNE took the file's unit to be. The signal stays where the Raw has it.
    """
    sfreq = float(raw.info["sfreq"])
    channels = channels_of(raw.info)

    # Annotations count from the start of the acquisition, also in a file that was cropped.
    onsets_s = raw.annotations.onset - raw.first_time
    names = [str(name) for name in raw.annotations.description]
    triggers = trigger_markers(
        channels, lambda row: Levels(raw.get_data([row])[0], sfreq), reading, label
    )

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return raw.get_data(np.asarray(rows), start, stop)

    recording = Recording(
        label=label,
        sfreq=sfreq,
        n_samples=int(raw.n_times),
        channels=channels,
        read=read,
        events=Events.of_markers([*onsets_s, *triggers.onsets_s], [*names, *triggers.names], label),
        spans=marked_spans(onsets_s, raw.annotations.duration, names, sfreq),
        filters=filters.of_amplifier(raw.info),
        recorded_at=date_of(raw.info),
        files=[Path(name) for name in raw.filenames if name],
        volts_per_unit=[volts_per_unit] * len(channels),
        notes=triggers.notes,
    )
    return with_projectors(recording, raw.info)
