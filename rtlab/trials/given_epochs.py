"""`epochs=`: MNE Epochs from a notebook, written into the cache and then read like any file."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from rtlab.config.data import MAX_WINDOW_S, MIN_WINDOW_S, Data
from rtlab.errors import UserError, listing
from rtlab.io.recordings.arrays import as_file_name
from rtlab.io.recordings.from_mne.epochs import trial_numbers
from rtlab.io.tables.table import column_key
from rtlab.runtime import console
from rtlab.runtime.files import atomic, code_version, digest
from rtlab.trials.tabular.layout import RT_NAMES, SUBJECT_NAMES

# Besides the subject, these columns of the metadata tell recordings apart.
_RECORDING_COLUMNS = ("recording", "session", "run")
_SUBJECT_IN_NAME = r"^(.*?)(?:_rec\d+)?-epo$"
_SHOWN_COLUMNS = 30
_UNCERTAIN_NUMBERS = (
    "Epochs were dropped where a recording of subject {subject} was joined to the one before, so "
    "its trial numbers may be too high. Give a list of Epochs, or a column `trial` in the metadata."
)


def write_epochs(given: Any, data: Data, cache_dir: Path) -> Data:
    """Write a file for each subject and session, and return the settings that read them.

    `given` is an Epochs object or a list of them. It is not changed.
    """
    objects = list(given) if isinstance(given, list | tuple) else [given]
    if not objects or not all(isinstance(epochs, mne.BaseEpochs) for epochs in objects):
        kinds = listing(dict.fromkeys(type(item).__name__ for item in objects))
        raise UserError(f"epochs= takes MNE Epochs or a list of them, but was given: {kinds}.")
    with mne.use_log_level("ERROR"):
        parts = [part for epochs in objects for part in _split_into_recordings(epochs)]
        subjects, recordings = zip(*parts, strict=True)
        data = _with_defaults(data, recordings)
        names = _file_names(subjects)
        key = digest(names, list(map(_content_key, recordings)), code_version("trials"))
        folder = cache_dir / "arrays" / key
        for name, epochs in zip(names, recordings, strict=True):
            if not (folder / name).exists():
                with atomic(folder / name) as scratch:
                    epochs.save(scratch, fmt="double")
    return replace(data, path=str(folder), subject_pattern=_SUBJECT_IN_NAME)


def _split_into_recordings(given: mne.BaseEpochs) -> Iterator[tuple[str, mne.BaseEpochs]]:
    """Each recording's subject and epochs, with the original trial numbers in their metadata."""
    epochs = given if given.preload else given.copy().load_data()
    if not len(epochs):
        raise UserError("epochs=: every epoch of one of the Epochs was dropped. Leave it out.")
    metadata = _checked_metadata(epochs)
    keys = metadata.filter(["subject", *_RECORDING_COLUMNS]).astype(str).fillna("")
    # In concatenated Epochs the numbers run on, so each recording sums only its own steps.
    numbers = pd.Series(trial_numbers(epochs)).sort_values()
    steps = numbers.diff().fillna(numbers.iloc[0]).astype(int)

    for (subject, *_), rows in keys.groupby(list(keys), sort=False):
        own = metadata.loc[rows.index]
        if not _has_trial_numbers(own):
            own = own.rename(columns={"trial": "trial_in_metadata"})
            own["trial"] = steps[steps.index.isin(rows.index)].cumsum()
            if own["trial"].min() > 1 and steps.index[0] not in rows.index:
                console.notice(_UNCERTAIN_NUMBERS.format(subject=subject))
        own = own.sort_values("trial")
        recording = epochs[own.index.to_numpy()]
        recording.metadata = own
        yield str(subject), recording


def _checked_metadata(epochs: mne.BaseEpochs) -> pd.DataFrame:
    """With its columns named by `column_key`, and the one of the subjects named `subject`."""
    metadata = pd.DataFrame(epochs.metadata).reset_index(drop=True).rename(columns=column_key)
    column = next((name for name in SUBJECT_NAMES if name in metadata), None)
    if column is None:
        raise UserError(
            "epochs= needs a column `subject` in the metadata, which says whose each epoch is, "
            "such as epochs.metadata = pd.DataFrame({'subject': '01', 'rt_ms': rts}). "
            f"The columns: {listing(metadata.columns, _SHOWN_COLUMNS)}."
        )
    if not metadata.columns.is_unique:
        repeated = listing(metadata.columns[metadata.columns.duplicated()])
        raise UserError(f"epochs=: the metadata has more than one column named {repeated}.")
    metadata = metadata.rename(columns={column: "subject"})
    for name in metadata.columns.intersection(["subject", "session"]):
        is_empty = metadata[name].isna() | (metadata[name].astype(str).str.strip() == "")
        if is_empty.any():
            raise UserError(f"epochs=: {name} is empty in row {is_empty.idxmax()} of the metadata.")
    return metadata


def _has_trial_numbers(metadata: pd.DataFrame) -> bool:
    trial = metadata.get("trial")
    if trial is None or not pd.api.types.is_numeric_dtype(trial):
        return False
    return bool(trial.is_unique and (trial % 1 == 0).all())


def _with_defaults(data: Data, recordings: Sequence[mne.BaseEpochs]) -> Data:
    """Each epoch is a trial, its RT is in the metadata, and its window is all before time zero."""
    if not data.stimulus:
        names = [name for epochs in recordings for name in epochs.event_id]
        data = replace(data, stimulus=tuple(dict.fromkeys(names)))
    if not (data.rt_column or data.response):
        columns = recordings[0].metadata.columns
        data = replace(data, rt_column=next((name for name in RT_NAMES if name in columns), None))

    before_s = -max(float(epochs.tmin) for epochs in recordings) - data.lead_s
    if before_s < MIN_WINDOW_S:
        raise UserError(
            f"epochs=: a window needs {MIN_WINDOW_S} s before the stimulus at time zero, and these "
            f"Epochs hold {max(before_s, 0):.2g} s. Cut them again, such as with tmin=-2."
        )
    if data.window_s == "auto":
        data = replace(data, window_s=min(before_s, MAX_WINDOW_S))
    return data


def _file_names(subjects: Sequence[str]) -> list[str]:
    """Such as `01-epo.fif`, or `01_rec2-epo.fif` for the second of a subject's recordings."""
    totals = Counter(subjects)
    seen: Counter[str] = Counter()
    names = []
    for subject in subjects:
        seen[subject] += 1
        number = f"_rec{seen[subject]}" if totals[subject] > 1 else ""
        names.append(f"{as_file_name(subject)}{number}-epo.fif")
    return names


def _content_key(epochs: mne.BaseEpochs) -> list[Any]:
    """All of the epochs that rtlab reads."""
    info = epochs.info
    volts = np.ascontiguousarray(epochs.get_data(copy=False))
    annotations = epochs.annotations or mne.Annotations([], [], [])
    return [
        hashlib.sha256(volts.data).hexdigest(),
        [float(epochs.tmin), info["sfreq"], info["highpass"], info["lowpass"], info["bads"]],
        [info["ch_names"], info.get_channel_types(), [str(ch["loc"][:3]) for ch in info["chs"]]],
        [[str(projector), projector["data"]["data"].tolist()] for projector in info["projs"]],
        [epochs.events.tolist(), str(epochs.event_id), epochs.metadata.to_csv()],
        [annotations.onset.tolist(), annotations.duration.tolist(), list(annotations.description)],
    ]
