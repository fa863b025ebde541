"""The report of `rtlab inspect`, and the tables and sentences that it shares with the terminal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtlab.errors import counted, listing
from rtlab.preprocessing.quality import Suspect
from rtlab.reporting.data_figures import cap_and_grid, one_trial
from rtlab.reporting.page import Page, Section
from rtlab.reporting.sections import data_in_words, data_section
from rtlab.reporting.stimulus_average import average_sections
from rtlab.reporting.tables import Table
from rtlab.representations.recipe import Recipe
from rtlab.trials.survey import Survey
from rtlab.trials.timing_check import TimingCheck
from rtlab.trials.trials import Trials

_MARKERS_A_COLUMN = 20
_MARKERS_IN_ALL = 40
_LISTED_CHANNELS = 40


@dataclass(frozen=True)
class ExampleTrial:
    """One channel of one window."""

    recording: str
    number: int
    channel: str
    signal_uv: np.ndarray  # (1, samples), detrended
    sfreq: float


@dataclass(frozen=True)
class Inspection:
    """What `rtlab inspect` found in a set of trials."""

    trials: Trials
    recipe: Recipe
    suspects: Mapping[str, Sequence[Suspect]]  # by the recording's name
    example: ExampleTrial | None
    previous_press_share: float  # of the kept windows
    train_command: str
    timing: TimingCheck | None = None


def inspection_page(inspection: Inspection) -> Page:
    """The trials first, then the channels, the signal, the recordings and the markers."""
    trials = inspection.trials
    survey = trials.survey
    cap = {"channels": cap_and_grid(inspection.recipe)}
    sections = [
        _overview(inspection),
        *average_sections(inspection.timing),
        Section("Channels", channels_in_words(survey), cap),
        _quality_section(inspection),
    ]
    if inspection.example:
        sections.append(_example_section(inspection.example))
    sections += [
        Section(
            "Recordings and subjects", [grouping_in_words(survey)], folded=recordings_table(survey)
        ),
        Section("Markers", tables=[markers_table(survey)]),
        Section("Train on these trials", code=inspection.train_command),
    ]
    title = "Recordings and trials"
    return Page(title, data_in_words(trials), sections, simulated=trials.simulated)


def recordings_table(survey: Survey) -> Table:
    """A row a recording, with its log if it has one."""
    header = ["recording", "subject", "EEG channels", "Hz", "seconds"]
    if survey.scans[0].source.log:
        header.append("log")
    rows = []
    for scan in survey.scans:
        source = scan.source
        n_eeg = sum(channel.kind == "eeg" for channel in scan.channels)
        duration_s = scan.n_samples / scan.sfreq
        row = [source.name, source.subject, n_eeg, f"{scan.sfreq:g}", f"{duration_s:.1f}"]
        if source.log:
            row.append(source.log.name)
        rows.append(row)
    return Table(header, rows)


def markers_table(survey: Survey) -> Table:
    """The commonest markers of each column."""
    rows = []
    for column, counts in survey.markers().items():
        for name, count in counts.most_common(_MARKERS_A_COLUMN):
            rows.append([name, column, count])
    return Table(["marker", "column", "count"], rows[:_MARKERS_IN_ALL])


def grouping_in_words(survey: Survey) -> str:
    """How many recordings and subjects there are, and how the subjects were told."""
    recordings = counted(len(survey.scans), "recording")
    subjects = counted(len({scan.source.subject for scan in survey.scans}), "subject")
    return f"{recordings} of {subjects}, told by {survey.subject_rule}."


def channels_in_words(survey: Survey) -> list[str]:
    """A line for each kind of channel."""
    names_by_kind: dict[str, list[str]] = {}
    for scan in survey.scans:
        for channel in scan.channels:
            names_by_kind.setdefault(channel.kind, []).append(channel.name)
    lines = []
    for kind, names in sorted(names_by_kind.items()):
        heading = "EEG channels" if kind == "eeg" else f"Not used ({kind})"
        lines.append(f"{heading}: {listing(dict.fromkeys(names), _LISTED_CHANNELS)}.")
    return lines


def quality_in_words(inspection: Inspection) -> str:
    """How many channels have each fault."""
    faults: Counter[str] = Counter()
    for suspects in inspection.suspects.values():
        faults.update(suspect.fault for suspect in suspects)
    tally = listing(f"{count} {fault}" for fault, count in faults.items())
    return f"Suspect channels, counted once a recording: {tally}."


def _overview(inspection: Inspection) -> Section:
    section = data_section(inspection.trials)
    if inspection.trials.kept.empty:
        return section
    presses = f"{inspection.previous_press_share:.0%} of the windows hold the previous key press."
    return replace(section, text=[*section.text, presses])


def _quality_section(inspection: Inspection) -> Section:
    rows = []
    for recording, suspects in inspection.suspects.items():
        for suspect in suspects:
            rows.append([recording, suspect.channel, suspect.fault, suspect.evidence])
    table = Table(["recording", "channel", "fault", "evidence"], rows) if rows else None
    return Section("Signal quality", [quality_in_words(inspection)], folded=table)


def _example_section(example: ExampleTrial) -> Section:
    text = f"Trial {example.number} of {example.recording}, whose amplitude is the median."
    figure = one_trial(example.signal_uv, example.sfreq, example.channel)
    return Section("One trial", [text], {"trial": figure})
