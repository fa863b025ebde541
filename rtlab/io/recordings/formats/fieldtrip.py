"""FieldTrip: a .mat file with one raw structure, or one timelock structure that kept its trials.

The fields are those of FieldTrip's ft_datatype_raw and ft_datatype_timelock.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.data import Reading
from rtlab.errors import BrokenFileError, UserError, listing
from rtlab.io.recordings import filters
from rtlab.io.recordings.channels import Channel, describe_channels
from rtlab.io.recordings.epochs import Epoch, EpochMarker, join_epochs
from rtlab.io.recordings.formats import fieldtrip_history
from rtlab.io.recordings.formats.bare_arrays import unknown_layout
from rtlab.io.recordings.formats.matlab_fields import as_list, as_text, is_numeric, variable_heads
from rtlab.io.recordings.recording import Recording
from rtlab.io.recordings.units import find_unit, first_eeg_unit
from rtlab.io.tables.matlab import describe, load_mat
from rtlab.io.tables.matlab_values import Unsupported

_NEEDED_FIELDS = ("trial", "time", "label")
_COMPONENTS_FIELD = "topolabel"  # the rows of such a structure are no channels
_LARGEST_LOG_BYTES = 300_000  # a log may have the needed fields too
_UNNAMED_MARKER = "trial"
_UNKNOWN_TYPES = ("unknown", "")
_TIME_TOLERANCE_SAMPLES = 0.25
_RATES_HZ = (1, 1e6)
_MOST_PADDING = 10  # in its own lengths, a trial may end so long before its time zero


def is_recording(path: Path) -> bool:
    """Whether a .mat file holds FieldTrip's trials, and so is no log or result."""
    heads = [head for head in variable_heads(path) if _COMPONENTS_FIELD.encode() not in head]
    if not all(any(field.encode() in head for head in heads) for field in _NEEDED_FIELDS):
        return False
    are_in_one_struct = any(
        all(f"{field}\0".encode() in head for field in _NEEDED_FIELDS) for head in heads
    )
    is_evident = are_in_one_struct and path.stat().st_size > _LARGEST_LOG_BYTES
    return is_evident or bool(_structures(load_mat(path)))


def read(path: Path, reading: Reading) -> Recording:
    """Lay the trials end to end. The first column of `trialinfo` names each one's marker."""
    try:
        variables = load_mat(path)
    except UserError as error:
        raise BrokenFileError(str(error)) from None
    data = _only_structure(variables, path)
    labels = [as_text(label) for label in as_list(data["label"])]
    channels = _channels(data, labels)
    trials, times_s = _trials_and_times(data, len(labels))
    sfreq = _rate_hz(data, times_s)

    stated_unit = first_eeg_unit(_from_header(data, "chanunit", labels), channels)
    eeg_rows = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    eeg = np.hstack([trial[eeg_rows] for trial in trials])
    unit = find_unit(eeg, stated_unit, reading.signal_unit, str(path))
    epochs = [
        Epoch(trial * unit.volts, _zero(trial_times_s, sfreq))
        for trial, trial_times_s in zip(trials, times_s, strict=True)
    ]

    trialinfo, notes = _trialinfo(data.get("trialinfo"), len(epochs), path)
    is_continuous = len(epochs) == 1 and epochs[0].zero <= 0
    if not is_continuous:
        epochs = _with_own_markers(epochs, trialinfo)
    epochs = fieldtrip_history.with_events(epochs, data, variables.get("event"), sfreq)
    # A message that misses a column names the events' origin, and so tells why.
    origin = f"{path} (whose trialinfo only MATLAB can open)" if notes else str(path)
    recording = join_epochs(epochs, sfreq, channels, origin, trialinfo)
    steps = fieldtrip_history.processing_steps(data)
    return replace(
        recording,
        label=str(path),
        epoch_zeros_s=() if is_continuous else recording.epoch_zeros_s,
        epochs_kept=None if is_continuous else fieldtrip_history.epochs_kept(epochs, data),
        filters={**recording.filters, **filters.of_fieldtrip(steps)},
        notes=[unit.note, *notes],
    )


def _structures(variables: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Those with trials of channels, by name. `save -struct` makes each field a variable."""
    candidates = {"its variables": variables}
    for name, variable in variables.items():
        values = as_list(variable)
        for number, value in enumerate(values, 1):
            candidates[name if len(values) == 1 else f"{name}({number})"] = value

    structures = {}
    for name, value in candidates.items():
        if not isinstance(value, dict) or _COMPONENTS_FIELD in value:
            continue
        if all(field in value for field in _NEEDED_FIELDS) and _holds_signal(value["trial"]):
            structures[name] = value
    return structures


def _holds_signal(trials: object) -> bool:
    """Whether it is a cell array of matrices, or an array of (trials, channels, samples)."""
    if is_numeric(trials):
        return trials.ndim == len(("trials", "channels", "samples")) and trials.size > 0
    return any(is_numeric(trial) and trial.shape[1] > 1 for trial in as_list(trials))


def _only_structure(variables: dict[str, Any], path: Path) -> dict[str, Any]:
    structures = _structures(variables)
    if not structures:
        raise unknown_layout(path, variables)
    if len(structures) > 1:
        raise BrokenFileError(
            f"{path} holds several FieldTrip structures: {listing(structures)}. "
            "Save the one to use in a file of its own."
        )
    return next(iter(structures.values()))


def _channels(data: dict[str, Any], labels: list[str]) -> list[Channel]:
    """They are placed by their names, since `elec` seldom says which way its axes point."""
    types = []
    for stated in _from_header(data, "chantype", labels):
        types.append("eeg" if stated in _UNKNOWN_TYPES else stated)
    return describe_channels(labels, types)


def _from_header(data: dict[str, Any], field: str, labels: list[str]) -> list[str]:
    """What `hdr` says of each channel, or "". It lists those of the original file."""
    header = data.get("hdr")
    if not isinstance(header, dict):
        return [""] * len(labels)
    header_labels = map(as_text, as_list(header.get("label")))
    by_label = dict(zip(header_labels, map(as_text, as_list(header.get(field))), strict=False))
    return [by_label.get(label, "") for label in labels]


def _trials_and_times(
    data: dict[str, Any], n_channels: int
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Each trial as (channels, samples), and the (samples,) times of each in seconds."""
    if is_numeric(data["trial"]):
        dimord = as_text(data.get("dimord"))
        if dimord and not dimord.endswith("chan_time"):
            raise ValueError(f"its dimord is {dimord}, and must be rpt_chan_time.")
        trials = list(data["trial"])
        times_s = [data["time"]] * len(trials)
    else:
        trials, times_s = as_list(data["trial"]), as_list(data["time"])
    if len(trials) != len(times_s):
        raise ValueError(f"it has {len(trials)} trials, but {len(times_s)} time axes.")

    for number, (trial, trial_times_s) in enumerate(zip(trials, times_s, strict=True), 1):
        are_numbers = is_numeric(trial) and is_numeric(trial_times_s) and trial.size > 0
        if not are_numbers or trial.shape != (n_channels, trial_times_s.size):
            raise ValueError(
                f"trial {number} is {describe(trial)}, for {n_channels} labels "
                f"and a time axis of {describe(trial_times_s)}."
            )
    return trials, [trial_times_s.ravel().astype(float) for trial_times_s in times_s]


def _rate_hz(data: dict[str, Any], times_s: list[np.ndarray]) -> float:
    """`fsample` is optional and may be stale, so it counts only where the time axes agree."""
    longest_s = max(times_s, key=len)
    measured_hz = (len(longest_s) - 1) / (longest_s[-1] - longest_s[0])
    stated = data.get("fsample")
    stated_hz = stated.ravel()[:1].tolist() if is_numeric(stated) else []
    for rate_hz in (*stated_hz, measured_hz.round(), measured_hz):
        is_possible = min(_RATES_HZ) < rate_hz < max(_RATES_HZ)
        if is_possible and all(_steps_at(rate_hz, axis_s) for axis_s in times_s):
            return float(rate_hz)
    raise ValueError("its time axes do not rise in equal steps of seconds.")


def _steps_at(rate_hz: float, times_s: np.ndarray) -> bool:
    samples = (times_s - times_s[0]) * rate_hz
    return bool((np.abs(samples - np.arange(len(samples))) < _TIME_TOLERANCE_SAMPLES).all())


def _zero(times_s: np.ndarray, sfreq: float) -> int:
    """The sample of a trial that is nearest to its time zero."""
    zero = round(-times_s[0] * sfreq)
    if zero > (1 + _MOST_PADDING) * len(times_s):
        raise ValueError(f"a trial ends at {times_s[-1]:g} s, too long before its time zero.")
    return zero


def _trialinfo(trialinfo: object, n_trials: int, path: Path) -> tuple[pd.DataFrame, list[str]]:
    """A row of text a trial, and notes. Columns have their field's name, or else their number."""
    rows: list[dict[str, Any]] = []
    if isinstance(trialinfo, Unsupported):
        return pd.DataFrame(index=range(n_trials)), [
            f"{path}: its trialinfo is a {describe(trialinfo)}, which only MATLAB can open. "
            "Save it after table2array or table2struct, or use writetable and data.log."
        ]
    if isinstance(trialinfo, np.ndarray) and trialinfo.size:
        if trialinfo.shape == (1, n_trials):
            trialinfo = trialinfo.T
        for row in trialinfo:
            numbered = {str(number): value for number, value in enumerate(row, 1)}
            rows.append(row[0] if isinstance(row[0], dict) else numbered)
    elif isinstance(trialinfo, list):
        rows = trialinfo

    if rows and len(rows) != n_trials:
        raise ValueError(f"it has {n_trials} trials, but {len(rows)} rows of trialinfo.")
    texts = [{name: as_text(value) for name, value in row.items()} for row in rows]
    return pd.DataFrame(texts, index=range(n_trials)).fillna(""), []


def _with_own_markers(epochs: list[Epoch], trialinfo: pd.DataFrame) -> list[Epoch]:
    names = trialinfo.iloc[:, 0] if len(trialinfo.columns) else [""] * len(epochs)
    return [
        replace(epoch, markers=[EpochMarker(0.0, name or _UNNAMED_MARKER)])
        for epoch, name in zip(epochs, names, strict=True)
    ]
