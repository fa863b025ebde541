"""What the terminal says of the data that a command has read."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from rtlab.config.schema import Settings
from rtlab.errors import listing
from rtlab.reporting.sections import data_in_words
from rtlab.representations.dataset import Dataset, make_dataset
from rtlab.runtime import console
from rtlab.trials.dropping import count_reasons, reasons_in_words
from rtlab.trials.loading import check_trainable
from rtlab.trials.trials import Trials

# The console shows a few of each, to stay readable with many recordings.
_SHOWN_SUBJECTS = 3
_SHOWN_FILES_A_SUBJECT = 2
_SHOWN_LOGS = 3
_SHOWN_COLUMNS = 8
_SHOWN_VALUES = 3
_SHOWN_NOTES = 8


def training_data(trials: Trials, settings: Settings, with_spectra: bool = False) -> Dataset:
    """Represent the trials, and announce them.

    Go on with `dataset.trials`: only they know which trials their signal has dropped.
    `with_spectra` is for a command whose report will need the periodograms too.
    """
    cache_dir = Path(settings.cache_dir)
    dataset = make_dataset(
        trials, settings.preprocess, settings.datamodule, cache_dir, with_spectra
    )
    check_trainable(dataset.trials)  # now that their signal is known
    announce(dataset.trials)
    return dataset


def announce(trials: Trials) -> None:
    """Print what was read and what was dropped, so that a wrong reading shows before a fit."""
    label = "Simulated data" if trials.simulated else "Data"
    console.say(f"{label}: {data_in_words(trials)}", "bold")
    _say_dropped(trials)
    if len(trials.scans) > 1 and not trials.simulated:
        _say_subjects(trials)
    _say_metadata(trials)
    _say_logs(trials)
    _say_notes(trials.notes)


def _say_dropped(trials: Trials) -> None:
    dropped = trials.table["dropped"]
    if count_reasons(dropped):
        console.say(f"Dropped, of {len(dropped):,} stimuli: {reasons_in_words(dropped)}.")


def _say_subjects(trials: Trials) -> None:
    files_by_subject: dict[str, list[str]] = {}
    for scan in trials.scans:
        file_name = scan.source.name.rsplit("/", 1)[-1]
        files_by_subject.setdefault(scan.source.subject, []).append(file_name)
    subjects = [
        subject
        if file_names == [subject]
        else f"{subject} ({listing(file_names, _SHOWN_FILES_A_SUBJECT)})"
        for subject, file_names in files_by_subject.items()
    ]
    rule = trials.survey.subject_rule
    console.say(f"Subjects, from {rule}: {listing(subjects, _SHOWN_SUBJECTS)}.")


def _say_metadata(trials: Trials) -> None:
    """The recordings' columns that differ between them, so that a table that was not read shows."""
    of_recordings = pd.DataFrame([scan.source.metadata for scan in trials.scans])
    entries = []
    for column in of_recordings.columns.difference(["subject", "recording"], sort=False):
        values = [value or "no value" for value in trials.metadata[column].unique()]
        if len(values) > 1:
            entries.append(f"{column} ({listing(values, _SHOWN_VALUES)})")
    if entries:
        console.say(f"Metadata: {listing(entries, _SHOWN_COLUMNS)}.")


def _say_logs(trials: Trials) -> None:
    pairs = []
    for scan in trials.scans:
        log = scan.source.log
        if log is not None:
            pairing = [f"({method})" for method in scan.stimuli.log_pairing]
            pairs.append(" ".join([f"{scan.source.name} with {log.name}", *pairing]))
    if pairs:
        console.say(f"Logs: {listing(pairs, _SHOWN_LOGS)}.")


def _say_notes(notes: Sequence[str]) -> None:
    for note in notes[:_SHOWN_NOTES]:
        console.notice(note)
    if len(notes) > _SHOWN_NOTES:
        console.notice(f"The report holds {len(notes) - _SHOWN_NOTES} more notes.")
