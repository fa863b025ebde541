"""Signals whose samples carry timestamps: CSV files from headsets, and XDF."""

import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.schema import Data
from rtlab.errors import BrokenFileError, UserError, listing, require
from rtlab.recordings.channels import describe_channels, kind_of, standard_name, template
from rtlab.recordings.from_mne import unusable_spans
from rtlab.recordings.recording import Recording, array_reader, marker_table
from rtlab.recordings.tables import column_key, numbers, peek, read_table
from rtlab.recordings.triggers import trigger_events

_TIME = re.compile(r"(lsl_?|unix_?)?(time_?stamps?|times?|t|seconds)(_?[(\[]?(s|sec|ms)[)\]]?)?")
_NUMBERED = re.compile(r"(eeg|exg|ch|chan|channel|e)_?(channel_?)?\d+")
_VOLTS = {"v": 1.0, "volts": 1.0, "0": 1.0, "mv": 1e-3, "millivolts": 1e-3, "-3": 1e-3}
_VOLTS |= dict.fromkeys(["uv", "μv", "microvolts", "microvolt", "-6"], 1e-6)


def volts_per_unit(signal: np.ndarray, stated: str, setting: str, where: str) -> tuple[float, str]:
    """The signal's unit from the setting, else the file, else its size; and words for how it was found."""
    for unit, origin in ((setting, "data.signal_unit"), (stated, "the stream's description")):
        if unit.casefold() in _VOLTS:
            return _VOLTS[unit.casefold()], f"The signal is in {unit}, by {origin}."
    spreads = np.nan_to_num(signal[:, :100_000].astype(float)).std(axis=1)
    spread = float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0
    if 2e-3 < spread < 0.2:
        raise UserError(
            f"{where}: the signal's SD is {spread:.2g}, in an unclear unit. Set data.signal_unit=V, mV or uV."
        )
    unit = "V" if spread <= 2e-3 else "uV"
    return _VOLTS[unit.lower()], f"The signal is taken to be in {unit}, by its size; data.signal_unit overrides that."


def _gaps(times_s: np.ndarray, sfreq: float) -> np.ndarray:
    """The first sample after each jump of the clock that is too large for jitter."""
    steps = np.diff(times_s)
    jitter = max(2.5 / sfreq, 2 * float(np.quantile(np.abs(steps), 0.98)))
    return np.flatnonzero(np.abs(steps) > jitter) + 1


def _rate(times_s: np.ndarray) -> float:
    """Samples a second between the gaps, rounded where only the clock's error keeps it from a whole number."""
    steps = np.diff(times_s)
    rough = 1 / np.mean(steps[np.abs(steps) <= np.quantile(np.abs(steps), 0.999)])
    rate = float(1 / np.delete(steps, _gaps(times_s, rough) - 1).mean())
    return float(round(rate)) if abs(rate - round(rate)) < 2e-3 * rate else rate


def _is_electrode(label: str) -> bool:
    return standard_name(label) in template() or bool(_NUMBERED.fullmatch(column_key(label)))


def is_signal_table(path: Path) -> bool:
    """Whether a text table has electrodes for columns, and so is no log or events file."""
    rows = peek(path) if path.is_file() else []
    return len(rows) > 20 and sum(map(_is_electrode, rows[0])) >= max(1, min(4, len(rows[0]) // 3))


def _csv_times_s(table: pd.DataFrame, path: Path) -> np.ndarray | None:
    column = next((name for name in table.columns if _TIME.fullmatch(name)), None)
    if column is None:
        return None
    if table[column].str.contains(":").any():
        clock = pd.to_datetime(table[column], errors="coerce", format="mixed", utc=True)
        times = (clock - clock.min()).dt.total_seconds().to_numpy()
    else:
        times = numbers(table[column], str(path))
    if np.isnan(times).any():
        raise UserError(
            f"{path}, line {table.index[np.isnan(times)][0]}: {column} is no time. Mend or remove the line."
        )
    if times[-1] <= times[0] or np.mean(np.diff(times) < 0) > 0.25:
        raise UserError(f"{path}: {column} does not rise. Save the rows in order, with the times in full.")
    in_ms = "ms" in column[4:] or (times[-1] - times[0]) / len(times) > 0.1  # no EEG is sampled under 10 Hz
    return (times - times[0]) / (1000 if in_ms else 1)


def open_csv(path: Path, data: Data) -> Recording:
    table = read_table(path)
    labels = table.attrs["labels"]
    marker_keys = [key for key in table.columns if kind_of(key) == "stim" or key in ("annotation", "label")]
    keys = [key for key in table.columns if _is_electrode(labels[key]) or kind_of(key) in ("eog", "mastoid")]
    if not keys or len(table) < 20:
        raise BrokenFileError(
            f"{path} is no signal: it needs a row a sample, and columns named like electrodes (Fp1, EEG 1, Ch1). "
            f"It has {len(table)} rows of {listing(labels.values())}."
        )
    times = _csv_times_s(table, path)
    if times is None and data.sfreq_hz is None:
        raise UserError(f"{path} has no column of timestamps. Give its sampling rate, such as data.sfreq_hz=256.")
    sfreq = data.sfreq_hz or _rate(np.asarray(times))
    signal = np.array([numbers(table[key], str(path)) for key in keys])
    scale, how = volts_per_unit(signal, "", data.signal_unit, str(path))
    found: list[tuple[int, object]] = []
    for key in marker_keys:
        try:
            levels = np.nan_to_num(numbers(table[key], str(path)))
        except UserError:  # markers in words
            cells = table[key].to_numpy()
            begins = (cells != "") & (cells != "0") & (cells != np.r_[[""], cells[:-1]])
            found += zip(np.flatnonzero(begins).tolist(), cells[begins], strict=True)
        else:
            found += trigger_events(levels, data.stim_mask)
    events = marker_table([sample / sfreq for sample, _ in found], [name for _, name in found])
    gaps = [] if times is None else _gaps(times, sfreq).tolist()
    unused = [labels[key] for key in table.columns if key not in (*keys, *marker_keys) and not _TIME.fullmatch(key)]
    return Recording(
        str(path),
        sfreq,
        len(table),
        describe_channels([re.sub("^EXG", "EEG", labels[key], flags=re.I) for key in keys]),  # OpenBCI's name for EEG
        array_reader(signal * scale),
        events,
        [(gap, gap) for gap in gaps],
        notes=[how, *([f"Columns not read as EEG: {listing(unused)}."] if unused else [])],
    )


def _xdf_channel_fields(stream: Any, name: str) -> list[str]:
    try:
        return [str((ch[name] or [""])[0] or "") for ch in stream["info"]["desc"][0]["channels"][0]["channel"]]
    except (TypeError, IndexError, KeyError):
        return []


def open_xdf(path: Path, data: Data) -> Recording:
    pyxdf = require("pyxdf", "formats", f"Reading {path.name}")
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    streams = [s for s in pyxdf.load_xdf(str(path), dejitter_timestamps=False)[0] if len(s["time_stamps"])]
    kinds = [f"{s['info']['name'][0]} ({s['info']['type'][0]})" for s in streams]
    eeg = [s for s in streams if str(s["info"]["type"][0]).lower() == "eeg" and len(s["time_stamps"]) > 1]
    if len(eeg) != 1:
        raise BrokenFileError(
            f"{path} must hold one stream of type EEG, but has {len(eeg)}. With data: {listing(kinds)}."
        )
    stream = eeg[0]
    times, signal = stream["time_stamps"], np.asarray(stream["time_series"], float).T
    measured, nominal = _rate(times), float(stream["info"]["nominal_srate"][0])
    sfreq = data.sfreq_hz or (nominal if abs(measured - nominal) < 0.01 * nominal else measured)
    gaps = _gaps(times, sfreq)
    # Smooth the clock's jitter within each unbroken stretch.
    for rows in np.split(np.arange(len(times)), gaps):
        if len(rows) > 2:
            times[rows] = np.polyval(np.polyfit(rows, times[rows] - times[rows[0]], 1), rows) + times[rows[0]]
    labels = _xdf_channel_fields(stream, "label")
    if len(labels) != len(signal) or not all(labels):
        labels = [f"Ch{number}" for number in range(1, len(signal) + 1)]
    types = [kind or "eeg" for kind in _xdf_channel_fields(stream, "type")]
    channels = describe_channels(labels, types if len(types) == len(labels) else None)
    is_eeg = [channel.kind == "eeg" for channel in channels]
    unit = next((unit for unit, use in zip(_xdf_channel_fields(stream, "unit"), is_eeg, strict=False) if use), "")
    scale, how = volts_per_unit(signal[is_eeg], unit, data.signal_unit, str(path))

    found: list[tuple[float, object]] = []
    for other in streams:
        if other["info"]["channel_format"][0] == "string" or float(other["info"]["nominal_srate"][0]) == 0:
            for time, values in zip(other["time_stamps"], other["time_series"], strict=True):
                # A marker outside the signal stays outside it.
                sample = np.interp(time, times, np.arange(len(times))) + (time - np.clip(time, *times[[0, -1]])) * sfreq
                found.append((sample, values[0] if isinstance(values[0], str) else f"{values[0]:g}"))
    for row, channel in enumerate(channels):
        found += trigger_events(signal[row], data.stim_mask) if channel.kind == "stim" else []
    events = marker_table([sample / sfreq for sample, _ in found], [name for _, name in found])
    spans = [(gap - 1, gap + 1) for gap in gaps.tolist()]
    spans += unusable_spans(events["onset"], np.zeros(len(events)), events["marker"], sfreq)
    return Recording(str(path), sfreq, len(times), channels, array_reader(signal * scale), events, spans, notes=[how])
