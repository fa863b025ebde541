"""The report's sections on each recording's signal, and on what cleaning does to a window."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.errors import listing
from rtlab.preprocessing.contract import CleaningLog
from rtlab.preprocessing.quality import ARTEFACT_RATIO, ARTEFACT_UV, MAX_WINDOWS, SignalQuality
from rtlab.reporting.canvas import BLUE, ORANGE, Chart, literal, new_figure, set_labels
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table
from rtlab.representations.dataset import Dataset
from rtlab.representations.example import CleaningExample, cleaning_example
from rtlab.runtime import shell

_HEADER = [
    "Recording",
    "Kept",
    "Lost",
    "Artefacts",
    "Suspect",
    "Interpolated",
    "Repaired",
    "To type",
]
_CAPTION = (
    "Kept and lost are trials. Artefacts is the share of uncleaned windows, of up to "
    f"{MAX_WINDOWS} a recording, in which a good channel spans over {ARTEFACT_UV} µV and over "
    f"{ARTEFACT_RATIO} times its lower quartile. Interpolated gives the share of windows for each "
    "channel. Repaired is the share of windows from which a large transient was removed."
)
_OPEN_ROWS = 12  # of a longer table, the rest open on a click
_LISTED_CHANNELS = 4
_NOTABLE_SHARE = 0.1  # of the windows, in which a channel was interpolated
_MOST = 0.5
_DRAWN_CHANNELS = 20


@dataclass(frozen=True)
class _RecordingRow:
    """What is known of one recording's signal. One without a usable window has no log."""

    name: str
    short_name: str  # without its folders, if that is unique
    n_kept: int
    n_lost: int
    quality: SignalQuality
    log: CleaningLog

    @property
    def interpolated_shares(self) -> dict[str, float]:
        log = self.log
        found = {name: count / max(log.windows, 1) for name, count in log.interpolated.items()}
        shares = dict.fromkeys([*log.missing, *log.marked_bad], 1.0) | found
        return dict(sorted(shares.items(), key=lambda item: -item[1]))

    @property
    def unrepaired(self) -> list[str]:
        """The suspect channels that were mostly used as they are."""
        shares = self.interpolated_shares
        names = [suspect.channel for suspect in self.quality.suspects]
        return [name for name in names if shares.get(name, 0) < _MOST]

    @property
    def should_be_excluded(self) -> bool:
        return len(self.quality.suspects) > _MOST * len(self.quality.sds_uv)

    @property
    def badness(self) -> float:
        """The sum of the shares of lost trials, of windows with artefacts and of bad channels."""
        lost_share = self.n_lost / (self.n_kept + self.n_lost) if self.n_kept else 1
        n_bad = len(self.unrepaired) + sum(self.interpolated_shares.values())
        return lost_share + self.quality.artefact_share + n_bad / max(self.log.channels, 1)

    def cells(self) -> list[object]:
        suspects = [f"{suspect.channel} {suspect.fault}" for suspect in self.quality.suspects]
        interpolated = [
            f"{name} {share:.0%}"
            for name, share in self.interpolated_shares.items()
            if share >= _NOTABLE_SHARE
        ]
        return [
            self.short_name,
            self.n_kept,
            self.n_lost,
            f"{self.quality.artefact_share:.0%}" if self.quality.sds_uv else "",
            listing(suspects, _LISTED_CHANNELS) if suspects else "",
            listing(interpolated, _LISTED_CHANNELS) if interpolated else "",
            f"{self.log.repaired / self.log.windows:.0%}" if self.log.repaired else "",
            _overrides([self]),
        ]


def quality_sections(dataset: Dataset, always_draw: bool = False) -> list[Section]:
    """A row a recording, the worst first; and a window before and after cleaning.

    Unless `always_draw`, that window is drawn only if the signal was cleaned or needs to be.
    """
    if not dataset.quality:
        return []
    rows = _rows(dataset)
    cells = [row.cells() for row in rows]
    text = [quality_in_words(dataset)]
    to_type = _overrides(rows, dataset)
    if to_type:
        text.append("To interpolate or leave out what is still suspect, add the settings below.")
    sections = [
        Section(
            "Signal quality",
            text,
            tables=[Table(_HEADER, cells[:_OPEN_ROWS])],
            folded=Table(_HEADER, cells[_OPEN_ROWS:]) if cells[_OPEN_ROWS:] else None,
            code=to_type,
            caption=[_CAPTION],
        )
    ]
    evidence = [
        [row.short_name, suspect.channel, suspect.fault, suspect.evidence]
        for row in rows
        for suspect in row.quality.suspects
    ]
    if evidence:
        table = Table(["Recording", "Channel", "Fault", "Evidence"], evidence)
        sections.append(Section("Suspect channels", folded=table))

    settings = dataset.recipe.preprocess
    is_relevant = always_draw or settings.repairs_artefacts or dataset.cleaning_cautions
    if settings.is_causal and is_relevant:
        # The worst recording that is worth keeping.
        drawable = [row for row in rows if row.quality.example]
        drawable.sort(key=lambda row: row.should_be_excluded)
        if drawable:
            sections.append(_example_section(cleaning_example(dataset, drawable[0].name)))
    return sections


def quality_in_words(dataset: Dataset) -> str:
    """How many channels have each fault, and how many windows an artefact."""
    qualities = dataset.quality.values()
    faults = Counter(suspect.fault for quality in qualities for suspect in quality.suspects)
    tally = listing(f"{count} {fault}" for fault, count in faults.items())
    artefact_share = np.mean([quality.artefact_share for quality in qualities] or [0])
    return (
        f"Suspect channels, counted once a recording: {tally}. "
        f"{artefact_share:.0%} of the uncleaned windows hold a large artefact."
    )


def _rows(dataset: Dataset) -> list[_RecordingRow]:
    n_stimuli = Counter(dataset.table["recording"])
    n_kept = Counter(dataset.trials.kept["recording"])
    file_names = {
        scan.source.name: scan.source.name.rsplit("/", 1)[-1] for scan in dataset.trials.scans
    }
    are_unique = len(set(file_names.values())) == len(file_names)
    rows = [
        _RecordingRow(
            name=name,
            short_name=file_name if are_unique else name,
            n_kept=n_kept[name],
            n_lost=n_stimuli[name] - n_kept[name],
            quality=dataset.quality.get(name, SignalQuality({})),
            log=dataset.cleaning.get(name, CleaningLog(channels=0)),
        )
        for name, file_name in file_names.items()
    ]
    return sorted(rows, key=lambda row: -row.badness)


def _overrides(rows: list[_RecordingRow], dataset: Dataset | None = None) -> str:
    """The settings that deal with these recordings, with any that the dataset already has."""
    added: dict[str, list[str]] = {"exclude": [], "bad_channels": []}
    for row in rows:
        if row.should_be_excluded:
            added["exclude"].append(row.short_name)
        else:
            added["bad_channels"] += [f"{row.short_name}:{channel}" for channel in row.unrepaired]
    overrides = []
    for key, values in added.items():
        if values:
            given = (getattr(dataset.trials.data, key) or ()) if dataset else ()
            items = [f'"{item}"' if set(item) & set(",[]'") else item for item in (*given, *values)]
            overrides.append(f"data.{key}=[{','.join(items)}]")
    return shell.join(overrides)


def _example_section(example: CleaningExample) -> Section:
    text = (
        f"Trial {example.trial} of {example.recording}, one of the worse windows of the worst "
        "recording. Both panels have the same reference and scale."
    )
    if example.is_preview:
        text += " This run did not clean: the right panel shows what `preprocess=robust` does."
    return Section("Before and after cleaning", [text], {"cleaning": _before_and_after(example)})


def _before_and_after(example: CleaningExample) -> Chart:
    """The channels that changed most, one under another."""
    changes = (example.before_uv - example.after_uv).std(axis=1)
    rows = np.sort(np.argsort(-changes, kind="stable")[:_DRAWN_CHANNELS])
    names = [example.channels[row] for row in rows]
    times_s = np.arange(-example.before_uv.shape[1], 0) / example.sfreq
    spacing_uv = max(10, round(1.5 * float(np.median(np.ptp(example.after_uv[rows], axis=1))), -1))
    offsets_uv = -spacing_uv * np.arange(len(rows))

    figure, axes = new_figure(2, height_in=1.6 + 0.2 * len(rows), sharex=True, sharey=True)
    panels = {"Before": (example.before_uv, ORANGE), "After": (example.after_uv, BLUE)}
    numbers = {"time_s": times_s}
    for axis, (title, (window_uv, colour)) in zip(axes, panels.items(), strict=True):
        axis.plot(times_s, window_uv[rows].T + offsets_uv, color=colour, linewidth=0.7)
        set_labels(axis, "Seconds to the window's end", title=title)
        for name, row in zip(names, rows, strict=True):
            numbers[f"{title.lower()}_{name}_uv"] = window_uv[row]
    axes[0].set_yticks(offsets_uv, [literal(name) for name in names])
    axes[0].set_ylim(offsets_uv[-1] - 2 * spacing_uv, 2 * spacing_uv)
    axes[0].set_ylabel(f"Channels, {spacing_uv:g} µV apart")
    return Chart(figure, pd.DataFrame(numbers))
