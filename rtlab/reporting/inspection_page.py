"""The report of `rtlab inspect`, and the tables and sentences that it shares with the terminal."""

from dataclasses import dataclass, replace

import numpy as np

from rtlab.errors import counted, listing
from rtlab.reporting.data_figures import cap_and_grid, one_trial
from rtlab.reporting.page import Page, Section
from rtlab.reporting.sections import data_in_words, data_section
from rtlab.reporting.signal_quality import quality_sections
from rtlab.reporting.stimulus_average import average_sections
from rtlab.reporting.tables import Table
from rtlab.representations.dataset import Dataset
from rtlab.trials.survey import Survey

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

    dataset: Dataset
    example: ExampleTrial | None
    previous_press_share: float  # of the kept windows
    train_command: str


def inspection_page(inspection: Inspection) -> Page:
    """The trials first, then the signal, the channels, the recordings and the markers."""
    dataset = inspection.dataset
    trials = dataset.trials
    survey = trials.survey
    cap = {"channels": cap_and_grid(dataset.recipe)}
    sections = [
        _overview(inspection),
        *average_sections(dataset.timing),
        *quality_sections(dataset, always_draw=True),
        Section("Channels", channels_in_words(survey), cap),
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


def _overview(inspection: Inspection) -> Section:
    trials = inspection.dataset.trials
    section = data_section(trials)
    text = [*section.text, *(f"Caution: {caution}" for caution in trials.cautions)]
    if not trials.kept.empty:
        share = inspection.previous_press_share
        text.append(f"{share:.0%} of the windows hold the previous key press.")
    return replace(section, text=text)


def _example_section(example: ExampleTrial) -> Section:
    text = f"Trial {example.number} of {example.recording}, whose amplitude is the median."
    figure = one_trial(example.signal_uv, example.sfreq, example.channel)
    return Section("One trial", [text], {"trial": figure})
