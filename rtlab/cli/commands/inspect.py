"""`rtlab inspect`: what is in the recordings, and which trials come out."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from rtlab.cli.arguments import Call
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings
from rtlab.config.signal import Datamodule, Preprocess
from rtlab.reporting import inspection_page
from rtlab.reporting.data_summary import announce
from rtlab.reporting.inspection_page import ExampleTrial, Inspection
from rtlab.reporting.page import Page, write_page
from rtlab.reporting.proposals import command_line, say_proposals, train_command
from rtlab.reporting.sections import data_in_words, data_section
from rtlab.reporting.signal_quality import quality_in_words
from rtlab.reporting.stimulus_average import say_average
from rtlab.reporting.tables import write_csv
from rtlab.representations.dataset import Dataset, make_dataset, quickest_datamodule
from rtlab.representations.example import read_window
from rtlab.runtime import console
from rtlab.tasks import make_task
from rtlab.tracking.run_folder import RunFolder
from rtlab.trials.columns import PUBLIC_COLUMNS
from rtlab.trials.counts import data_metrics
from rtlab.trials.loading import real_or_simulated
from rtlab.trials.sources import source_of, survey
from rtlab.trials.survey import Survey
from rtlab.trials.trials import Trials, make_trials
from rtlab.trials.validation import validation_error

_SHOWN_RECORDINGS = 20
_EXAMPLE_CHANNELS = ("CP3", "P3", "Pz", "Cz")  # the papers' best, or the nearest to it


def inspect(settings: Settings, call: Call) -> None:
    """Show the recordings; then propose markers, or report on the trials that they give."""
    overrides = call.overrides
    settings = with_absolute_paths(settings)
    cache_dir = Path(settings.cache_dir)
    folder = RunFolder(settings.output_dir, "inspect")
    data = real_or_simulated(settings.data, cache_dir)
    recordings = survey(data, cache_dir)
    if not source_of(data).has_signal:
        _report_table(
            make_trials(recordings, data, make_task(settings.task)), settings, folder, overrides
        )
        return
    _say_contents(recordings)
    if data.stimulus:
        trials = make_trials(recordings, data, make_task(settings.task))
        _report_trials(_represent(trials, settings), settings, folder, overrides)
    else:
        _say_notes(recordings)
        say_proposals(recordings, data, overrides)


def _say_contents(recordings: Survey) -> None:
    table = inspection_page.recordings_table(recordings)
    console.table(table.header, table.rows[:_SHOWN_RECORDINGS])
    grouping = inspection_page.grouping_in_words(recordings)
    console.say(f"{grouping} data.subject_pattern=REGEX overrides that.")
    for line in inspection_page.channels_in_words(recordings):
        console.say(line)
    markers = inspection_page.markers_table(recordings)
    if markers.rows:
        console.table(markers.header, markers.rows)
    else:
        console.say(recordings.markers_in_words())


def _say_notes(recordings: Survey) -> None:
    notes = [note for scan in recordings.scans for note in scan.notes]
    for note in dict.fromkeys([*recordings.skipped, *notes]):
        console.notice(note)


def _represent(trials: Trials, settings: Settings) -> Dataset:
    """Read every window, as training would, so that faulty signal shows among the dropped."""
    # The papers' ICA takes long, and drops nothing.
    preprocess = settings.preprocess if settings.preprocess.is_causal else Preprocess()
    return make_dataset(trials, preprocess, quickest_datamodule(trials), Path(settings.cache_dir))


def _report_trials(
    dataset: Dataset, settings: Settings, folder: RunFolder, overrides: Sequence[str]
) -> None:
    trials = dataset.trials
    problem = validation_error(trials)
    if problem:
        trials = replace(trials, notes=(problem, *trials.notes))
    metrics = data_metrics(trials)
    inspection = Inspection(
        dataset=replace(dataset, trials=trials),
        example=_example_trial(dataset),
        previous_press_share=metrics["data/previous_press_share"],
        train_command=train_command(trials.survey, len(trials.kept) / len(trials.scans), overrides),
    )
    with folder.writing(settings, metrics) as stage:
        write_csv(_public_columns(trials), stage / "trials.csv")
        write_page(inspection_page.inspection_page(inspection), stage)

    _announce(trials)
    console.say(quality_in_words(dataset))
    say_average(dataset.timing)
    console.say(f"\nReport: {folder.path / 'report.html'}\nTrials: {folder.path / 'trials.csv'}")
    if not problem:
        console.say(f"Next:   {inspection.train_command}")


def _report_table(
    trials: Trials, settings: Settings, folder: RunFolder, overrides: Sequence[str]
) -> None:
    """A table of `data.features` has no signal to show, only its trials."""
    dataset = make_dataset(trials, Preprocess(), Datamodule("table"), Path(settings.cache_dir))
    trials = dataset.trials
    problem = validation_error(trials)
    if problem:
        trials = replace(trials, notes=(problem, *trials.notes))
    with folder.writing(settings, data_metrics(trials)) as stage:
        write_csv(_public_columns(trials), stage / "trials.csv")
        write_page(Page("The table", data_in_words(trials), [data_section(trials)]), stage)

    _announce(trials)
    console.say(f"\nReport: {folder.path / 'report.html'}\nTrials: {folder.path / 'trials.csv'}")
    if not problem:
        console.say(f"Next:   {command_line('train', overrides)}")


def _public_columns(trials: Trials) -> pd.DataFrame:
    return trials.for_output(trials.table.filter([*PUBLIC_COLUMNS, "lapse"]))


def _announce(trials: Trials) -> None:
    announce(trials)
    for caution in trials.cautions:
        console.say(f"Caution: {caution}", "yellow")


def _example_trial(dataset: Dataset) -> ExampleTrial | None:
    """The trial of median amplitude."""
    usable = dataset.table[dataset.table["unusable"] == ""].sort_values("ptp_uv")
    if usable.empty:
        return None
    trial = usable.iloc[len(usable) // 2]
    (window_uv,) = read_window(dataset, trial, [Preprocess()])
    names = dataset.recipe.channels
    channel = next((name for name in _EXAMPLE_CHANNELS if name in names), names[0])
    return ExampleTrial(
        recording=trial["recording"],
        number=trial["trial"],
        channel=channel,
        signal_uv=window_uv[[names.index(channel)]],
        sfreq=dataset.trials.scans[trial["scan"]].sfreq,
    )
