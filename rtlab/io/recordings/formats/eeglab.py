"""EEGLAB: a .set file, continuous or in epochs, perhaps with its samples in an .fdt file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.data import Reading
from rtlab.errors import require
from rtlab.io.recordings import filters
from rtlab.io.recordings.clock import MS_PER_S, sample_at
from rtlab.io.recordings.epochs import EpochMarker
from rtlab.io.recordings.formats.matlab_fields import as_list, as_number, as_text, is_v73
from rtlab.io.recordings.from_mne import from_epochs, from_raw
from rtlab.io.recordings.recording import Events, Recording
from rtlab.io.recordings.units import MICROVOLT
from rtlab.io.tables.table import column_key

# The fields that EEGLAB and its importers keep for themselves.
_BOOKKEEPING = (
    *("type", "latency", "duration", "urevent", "epoch", "marker"),
    *("bvtime", "bvmknum", "channel", "visible", "init_index", "init_time"),
)
_SAME_EVENT_SAMPLES = 0.51  # a marker near an epoch's time zero was moved onto it


def read(path: Path, reading: Reading) -> Recording:
    """Open a .set file as continuous, or as epochs where MNE objects to its number of trials."""
    import mne

    if is_v73(path):
        require("pymatreader", "formats", f"Reading {path.name}, a MATLAB v7.3 file,")
    try:
        recording = from_raw(mne.io.read_raw_eeglab(path), str(path), reading)
        eeg = _read_fields(path, ["event", "history"])
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
        eeg = _read_fields(path, ["event", "urevent", "epoch", "data", "history"])
        recording = _read_epochs(path, eeg)
    events = _with_fields(recording.events, _structs(eeg.get("event")), recording.sfreq)
    applied = {**recording.filters, **filters.of_eeglab(eeg.get("history", ""))}
    return replace(recording, events=events, filters=applied)


def _read_fields(path: Path, names: list[str]) -> dict[str, Any]:
    """Fields of the struct EEG, which may be saved as variables of their own. Read as MNE does."""
    if is_v73(path):
        import pymatreader

        variables = pymatreader.read_mat(path, variable_names=["EEG", *names])
    else:
        import scipy.io

        variables = scipy.io.loadmat(path, variable_names=["EEG", *names], simplify_cells=True)
    return variables.get("EEG", variables)


def _structs(value: object) -> list[dict[str, Any]]:
    """A struct array as a list. pymatreader gives it as one struct with a list in each field."""
    if isinstance(value, dict) and all(isinstance(field, list) for field in value.values()):
        return [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
    return [element for element in as_list(value) if isinstance(element, dict)]


def _read_epochs(path: Path, eeg: dict[str, Any]) -> Recording:
    """MNE loses the times of an epoch's markers, so they are read from the file itself."""
    import mne

    markers = [_epoch_markers(epoch) for epoch in _structs(eeg.get("epoch"))]
    recording = from_epochs(mne.read_epochs_eeglab(path), str(path), markers or None)
    recording = replace(recording, epochs_kept=_epochs_kept(recording, eeg))
    recording = replace(recording, volts_per_unit=[MICROVOLT] * len(recording.channels))
    names_its_samples = isinstance(eeg["data"], str)
    if names_its_samples:
        return replace(recording, files=[path.with_name(eeg["data"])])
    return recording


def _epochs_kept(recording: Recording, eeg: dict[str, Any]) -> list[bool] | None:
    """Of the original events of the types at time zero, which still have their epoch.

    `urevent` lists the events as they were imported, and each event has its number in that list.
    """
    zeros = set(sample_at(np.array(recording.epoch_zeros_s), recording.sfreq).tolist())
    types = [as_text(event.get("type")) for event in _structs(eeg.get("urevent"))]
    kept_numbers = [
        as_number(event.get("urevent"))
        for event in _structs(eeg.get("event"))
        if np.round(as_number(event.get("latency")) - 1) in zeros
    ]
    numbers = np.arange(1, len(types) + 1)
    is_kept = np.isin(numbers, kept_numbers)
    if not zeros or len(kept_numbers) != len(zeros) or numbers[is_kept].tolist() != kept_numbers:
        return None
    was_cut = np.isin(types, np.array(types)[is_kept])
    return is_kept[was_cut].tolist()


def _epoch_markers(epoch: dict[str, Any]) -> list[EpochMarker]:
    """The markers of one epoch. MATLAB gives a lone one as a scalar, and a type may be a number."""
    latencies_ms = np.atleast_1d(epoch["eventlatency"])
    event_types = np.atleast_1d(np.array(epoch["eventtype"], object))
    return [
        EpochMarker(float(latency_ms) / MS_PER_S, as_text(event_type))
        for latency_ms, event_type in zip(latencies_ms, event_types, strict=True)
    ]


def _with_fields(events: Events, structs: list[dict[str, Any]], sfreq: float) -> Events:
    """The events with a column for each field that the user added to EEGLAB's, such as `rt`."""
    structs = [event for event in structs if np.isfinite(as_number(event.get("latency")))]
    structs.sort(key=lambda event: as_number(event["latency"]))
    fields = pd.DataFrame(
        [{column_key(name): as_text(value) for name, value in event.items()} for event in structs]
    )
    added = [name for name in fields if name not in _BOOKKEEPING and (fields[name] != "").any()]
    if not added or not len(events.onsets_s):
        return events

    # A latency counts samples from 1, through all epochs laid end to end.
    samples = [as_number(event["latency"]) - 1 for event in structs]
    rows = pd.merge_asof(
        _keys(events.onsets_s * sfreq, events.table["marker"]),
        _keys(np.array(samples), fields["type"]).assign(row=fields.index),
        on="sample",
        by="name",
        direction="nearest",
        tolerance=_SAME_EVENT_SAMPLES,
    )["row"]
    columns = fields[added].reindex(rows).fillna("").set_axis(events.table.cells.index)
    cells = pd.concat([events.table.cells, columns], axis=1)
    return replace(events, table=replace(events.table, cells=cells))


def _keys(samples: np.ndarray, names: pd.Series) -> pd.DataFrame:
    """What tells one event from another. MNE spells the type 11 as `11.0`."""
    bare_names = [name.strip().removesuffix(".0") for name in names]
    return pd.DataFrame({"sample": samples, "name": bare_names})
