"""`rtlab inspect`: what is in the recordings, and which trials come out."""

import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rtlab import console
from rtlab.commands.steps.data import announce, data_metrics, real_or_simulated, with_absolute_paths
from rtlab.commands.steps.folder import RunFolder
from rtlab.config.schema import Data, Datamodule, Preprocess, Settings
from rtlab.errors import UserError, counted, listing
from rtlab.parallel import spread
from rtlab.recordings.reader import open_recording
from rtlab.reporting.data_figures import cap_and_grid, one_trial
from rtlab.reporting.page import Page, Section, Table, write_csv, write_page
from rtlab.reporting.result_page import data_in_words, data_section
from rtlab.representations.dataset import Dataset, make_dataset
from rtlab.trials.proposal import propose_markers
from rtlab.trials.quality import suspect_channels
from rtlab.trials.scan import Scan, Survey, survey
from rtlab.trials.trials import TRIAL_COLUMNS, limits_problem, make_trials
from rtlab.trials.windows import detrend

_MOST_ROWS = 20


def _recordings(found: Survey) -> Table:
    rows = [
        [
            scan.source.name,
            scan.source.subject,
            sum(ch.kind == "eeg" for ch in scan.channels),
            f"{scan.sfreq:g}",
            f"{scan.n_samples / scan.sfreq:.1f}",
            *(path.name for kind, path in scan.source.sidecars.items() if kind == "log"),
        ]
        for scan in found.scans
    ]
    return Table(
        ["recording", "subject", "EEG channels", "Hz", "seconds", "log"][: len(rows[0])], rows
    )


def _channels(found: Survey) -> list[str]:
    kinds: dict[str, dict[str, None]] = {}
    for channel in (channel for scan in found.scans for channel in scan.channels):
        kinds.setdefault(channel.kind, {})[channel.name] = None
    return [
        f"{'EEG channels' if kind == 'eeg' else f'Not used ({kind})'}: {listing(names, 40)}."
        for kind, names in sorted(kinds.items())
    ]


def _markers(found: Survey) -> Table:
    rows = [
        [name, column, n]
        for column, counts in found.markers().items()
        for name, n in counts.most_common(_MOST_ROWS)
    ]
    return Table(["marker", "column", "count"], rows[: 2 * _MOST_ROWS])


def _command(verb: str, words: Sequence[str]) -> str:
    return shlex.join(
        ["rtlab", verb, *(word for word in words if not word.startswith("output_dir="))]
    )


def _propose(found: Survey, data: Data, words: Sequence[str]) -> None:
    sample = found.scans[:: len(found.scans) // 8 + 1]
    proposal, median_ms = propose_markers(
        [open_recording(scan.source, data).events for scan in sample]
    )
    if not proposal:
        console.say(
            "No stimulus and response stand out by their order and timing, and no column holds RTs.\n"
            "If you know them, add data.stimulus=MARKER with data.response=MARKER; for RTs in a behaviour log, "
            "add data.stimulus=MARKER data.log=FILE data.rt_column=COLUMN."
        )
        return

    def value(names: list[str]) -> str:
        quoted = [f'"{name}"' if set(name) & set(",[]'") else name for name in names]
        return quoted[0] if len(names) == 1 else f"[{','.join(quoted)}]"

    words = [*words, *(f"data.{role}={value(names)}" for role, names in proposal.items())]
    console.say("Proposed, from the order and timing of the markers:", "bold")
    for role, names in proposal.items():
        console.say(f"  {role}: {listing(names)}")
    if median_ms:
        console.say(
            f"That gives a median RT of about {median_ms:.0f} ms. If it is wrong, so are the markers."
        )
    console.say(
        f"Check the trials:  {_command('inspect', words)}\nThen train:        {_command('train', words)}"
    )


def _trial_section(dataset: Dataset) -> list[Section]:
    """The trial of median amplitude, on the channel nearest to the papers' best."""
    table, recipe, cohort = dataset.table, dataset.recipe, dataset.trials
    usable = table[table["unusable"] == ""].sort_values("swing_uv")
    if usable.empty:
        return []
    trial = usable.iloc[len(usable) // 2]
    recording = open_recording(cohort.scans[trial["scan"]].source, cohort.data)
    montage = recipe.montage(recording.channels, recording.sfreq, recording.label)
    window = detrend(
        montage.apply(recording.read(montage.rows, int(trial["first"]), int(trial["stop"])))
    )
    row = next(
        (
            recipe.channels.index(name)
            for name in ("CP3", "P3", "Pz", "Cz")
            if name in recipe.channels
        ),
        0,
    )
    text = f"Trial {trial['trial']} of {trial['recording']}, whose amplitude is the median."
    return [
        Section(
            "One trial",
            [text],
            {"trial": one_trial(window[[row]], recording.sfreq, recipe.channels[row])},
        )
    ]


def inspect(settings: Settings, words: Sequence[str]) -> None:
    """`words` are the settings as the user typed them."""
    settings = with_absolute_paths(settings)
    cache_dir, folder = Path(settings.cache_dir), RunFolder(settings.output_dir, "inspect")
    data = real_or_simulated(settings.data, cache_dir)
    found = survey(data, cache_dir)
    recordings, markers = _recordings(found), _markers(found)
    console.table(recordings.header, recordings.rows[:_MOST_ROWS])
    subjects = counted(len({scan.source.subject for scan in found.scans}), "subject")
    grouping = (
        f"{counted(len(found.scans), 'recording')} of {subjects}, told by {found.subject_rule}."
    )
    console.say(
        "\n".join([f"{grouping} data.subject_pattern=REGEX overrides that.", *_channels(found)])
    )
    console.table(markers.header, markers.rows) if markers.rows else console.say(
        found.markers_in_words()
    )
    if not data.stimulus:
        for note in dict.fromkeys(
            [*found.skipped, *(note for scan in found.scans for note in scan.notes)]
        ):
            console.notice(note)
        _propose(found, data, words)
        return

    cohort = make_trials(found, data)
    fast_enough = min(scan.sfreq for scan in found.scans) >= 72
    datamodule = Datamodule("periodogram" if fast_enough else "features")
    dataset = make_dataset(cohort, Preprocess(), datamodule, cache_dir)
    cohort, recipe = dataset.trials, dataset.recipe
    if problem := limits_problem(cohort):
        cohort.notes.insert(0, problem)

    def check(scan: Scan) -> list[list[str]]:
        try:
            return [
                [scan.source.name, *fault]
                for fault in suspect_channels(open_recording(scan.source, data))
            ]
        except UserError as error:
            return [[scan.source.name, "", "unreadable", str(error)]]

    faults = [row for rows in spread(check, found.scans, "Checking channels") for row in rows]
    tally = listing(
        f"{count} {fault}" for fault, count in Counter(row[2] for row in faults).items()
    )
    metrics, quality = data_metrics(cohort), f"Suspect channels, counted once a recording: {tally}."
    press = (
        f"{metrics['data/previous_press_share']:.0%} of the windows hold the previous key press."
    )
    overview = data_section(cohort)
    overview.text = [*overview.text, *[press] * bool(metrics["data/trials"])]
    sections = [
        overview,
        Section("Channels", _channels(found), {"channels": cap_and_grid(recipe)}),
        Section(
            "Signal quality",
            [quality],
            folded=Table(["recording", "channel", "fault", "evidence"], faults) if faults else None,
        ),
        *_trial_section(dataset),
        Section("Recordings and subjects", [grouping], folded=recordings),
        Section("Markers", tables=[markers]),
        Section("Train on these trials", code=_command("train", words)),
    ]
    with folder.writing(settings, metrics) as stage:
        write_csv(cohort.table[TRIAL_COLUMNS], stage / "trials.csv")
        write_page(
            Page(
                "Recordings and trials", data_in_words(cohort), sections, simulated=cohort.simulated
            ),
            stage,
        )
    announce(cohort)
    console.say(
        f"{quality}\n\nReport: {folder.path / 'report.html'}\nTrials: {folder.path / 'trials.csv'}"
    )
    if not problem:
        console.say(f"Next:   {_command('train', words)}")
