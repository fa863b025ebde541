"""Where trials come from: recordings, with markers or as epochs, or the rows of a table.

`source_of` is the one place that tells them apart. Later layers use the `TrialSource` protocol.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Protocol

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.trials.dropping import Reason
from rtlab.trials.scan import Scan
from rtlab.trials.survey import Survey, survey_recordings
from rtlab.trials.tabular.source import FeatureTables
from rtlab.trials.windows import Window, Windows, automatic_window_s, place_windows

_QUOTED_NOTES = 3


class TrialSource(Protocol):
    """What the files under `data.path` can do, whatever they are."""

    # Whether a trial has samples, which can be cleaned, represented and shown.
    has_signal: ClassVar[bool]

    def survey(self, cache_dir: Path) -> Survey:
        """Find the files, and scan each recording for its stimuli."""

    def window_s(self, scans: Sequence[Scan]) -> Window:
        """The length of every trial's window."""

    def place_windows(self, scan: Scan, window_s: Window) -> Windows:
        """Where in its recording each trial's input lies."""

    def check_subjects(self, scans: Sequence[Scan]) -> None:
        """Refuse scans of which it is not known whose they are."""

    def inputs_in_words(self, scans: Sequence[Scan], window_s: Window) -> str:
        """What a summary of the trials says of their inputs, such as "window 2 s"."""

    def missing_rt_advice(self, survey: Survey) -> str | None:
        """What to set so that the trials have RTs, or None if the settings say where those are."""

    def unusable_advice(self, dropped: pd.Series, window_s: Window, notes: Sequence[str]) -> str:
        """What to check if every trial is dropped, for the reasons in `dropped`."""


@dataclass(frozen=True)
class Recordings:
    """Signals with a marker at each stimulus. Epochs are read as one signal with breaks."""

    data: Data
    has_signal: ClassVar[bool] = True

    def survey(self, cache_dir: Path) -> Survey:
        return survey_recordings(self.data, cache_dir)

    def window_s(self, scans: Sequence[Scan]) -> Window:
        if self.data.window_s != "auto":
            return self.data.window_s
        foreperiods_s = np.concatenate([scan.stimuli.wait_s for scan in scans])
        return automatic_window_s(foreperiods_s, self.data.lead_s)

    def place_windows(self, scan: Scan, window_s: Window) -> Windows:
        return place_windows(scan, window_s, self.data)

    def check_subjects(self, scans: Sequence[Scan]) -> None:
        """A recording's name always gives a subject."""

    def inputs_in_words(self, scans: Sequence[Scan], window_s: Window) -> str:
        return "window each trial's foreperiod" if window_s == "wait" else f"window {window_s:g} s"

    def missing_rt_advice(self, survey: Survey) -> str | None:
        if self.data.response or self.data.rt_column:
            return None
        return (
            "set data.response=MARKER, or data.rt_column=COLUMN (with data.log=FILE for a log).\n"
            f"{survey.markers_in_words()}"
        )

    def unusable_advice(self, dropped: pd.Series, window_s: Window, notes: Sequence[str]) -> str:
        if (dropped == Reason.FLAT).any():
            return (
                "In a flat window every channel is constant. "
                "Check that the files hold the EEG, and that data.channels names it."
            )
        settings = f"data.window_s={window_s}"
        if self.data.lead_s:
            settings += f" data.lead_s={self.data.lead_s:g}"
        if self.data.stimulus_delay_ms:
            settings += f" data.stimulus_delay_ms={self.data.stimulus_delay_ms:g}"
        advice = (
            f"That is with {settings}. If the files hold epochs or short segments, set "
            "data.window_s to the time before their stimuli."
        )
        return "\n".join([advice, *notes[:_QUOTED_NOTES]])


def source_of(data: Data) -> TrialSource:
    """The source that the settings describe."""
    return FeatureTables(data) if data.features else Recordings(data)


def survey(data: Data, cache_dir: Path) -> Survey:
    """The scans of everything under `data.path`."""
    return source_of(data).survey(cache_dir)
