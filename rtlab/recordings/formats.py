"""Open the formats that MNE reads, mending what its readers leave out."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtlab.errors import BrokenFileError, require
from rtlab.recordings.from_mne import from_epochs, from_raw, unusable_spans
from rtlab.recordings.recording import Recording, marker_table
from rtlab.recordings.tables import decode


def _head(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _eeglab(path: Path, mask: int | None) -> Recording:
    if b"MATLAB 7.3" in _head(path, 128):
        require("pymatreader", "formats", f"Reading {path.name}, a MATLAB v7.3 file,")
    try:
        return from_raw(mne.io.read_raw_eeglab(path), str(path), mask)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
    content = require("pymatreader", "formats", f"Reading the epochs of {path.name}").read_mat(path)
    content = content.get("EEG", content)
    inner = [
        [
            (float(latency) / 1000, name if isinstance(name, str) else f"{name:g}")
            for latency, name in zip(
                np.atleast_1d(latencies), np.atleast_1d(np.array(names, object)), strict=True
            )
        ]
        for latencies, names in zip(
            content["epoch"]["eventlatency"], content["epoch"]["eventtype"], strict=True
        )
    ]
    recording = from_epochs(mne.read_epochs_eeglab(path), str(path), inner)
    if isinstance(content["data"], str):
        recording.files.append(path.with_name(content["data"]))
    return recording


def _brainvision(path: Path, mask: int | None) -> Recording:
    named = re.findall(r"^(?:Data|Marker)File=(.+?)\s*$", decode(path.read_bytes()), re.M)
    recording = from_raw(mne.io.read_raw_brainvision(path), str(path), mask)
    recording.files += [path.parent / name for name in named]
    return recording


def _record_starts_s(path: Path) -> np.ndarray:
    """When each data record of an EDF+ or BDF+ file began, from its time-keeping annotation."""
    count = int(_head(path, 256)[252:])
    header = _head(path, 256 * (count + 1))[256:]
    labels = [header[16 * i : 16 * i + 16] for i in range(count)]
    width = 3 if path.suffix.lower() == ".bdf" else 2
    sizes = [width * int(header[216 * count + 8 * i :][:8]) for i in range(count)]
    row = next(i for i, label in enumerate(labels) if b"Annotations" in label)
    body = np.memmap(path, np.uint8, "r", 256 * (count + 1))
    records = body[: len(body) // sum(sizes) * sum(sizes)].reshape(-1, sum(sizes))
    return np.array(
        [float(bytes(r[sum(sizes[:row]) :][: sizes[row]]).split(b"\x14")[0]) for r in records]
    )


def _edf(path: Path, mask: int | None) -> Recording:
    is_bdf = path.suffix.lower() == ".bdf"
    reader = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf
    try:
        encoding, raw = "utf8", reader(path)
    except Exception:  # annotations in a legacy code page; any other fault raises again
        encoding, raw = "latin1", reader(path, encoding="latin1")
    gaps = _head(path, 256)[192:197] in (b"EDF+D", b"BDF+D")
    if gaps:
        raw.set_annotations(None)
    # Above bit 15, BioSemi's Status channel holds the amplifier's state.
    recording = from_raw(raw, str(path), mask or (0xFFFF if is_bdf else None))
    if gaps:  # MNE joins the records, so its markers run ahead of the signal after each gap
        starts = _record_starts_s(path)
        starts, length = starts - starts[0], recording.n_samples // len(starts)
        marks = mne.read_annotations(path, encoding=encoding)
        record = np.maximum(np.searchsorted(starts, marks.onset + 1e-9) - 1, 0)
        onsets = record * length / recording.sfreq + np.minimum(
            marks.onset - starts[record], length / recording.sfreq
        )
        jumps = np.flatnonzero(np.diff(starts) * recording.sfreq > length + 0.5) + 1
        events = recording.events
        recording.events = marker_table(
            [*events["onset"], *onsets], [*events["marker"], *marks.description]
        )
        recording.spans = [(int(jump * length), int(jump * length)) for jump in jumps]
        recording.spans += unusable_spans(
            onsets, marks.duration, marks.description, recording.sfreq
        )
    return recording


def _neuroscan_width(path: Path) -> str:
    """Whether samples are 16 or 32 bits wide, which the header does not say and a wrong guess does not show.

    Read as 16-bit pairs, the second of a 32-bit sample is its upper half: tiny, and of the whole number's sign.
    """
    channels = int.from_bytes(_head(path, 372)[370:], "little")
    start = 900 + 75 * channels
    stop = min(int.from_bytes(_head(path, 890)[886:], "little") or 2**62, path.stat().st_size)
    halves = (
        np.fromfile(path, "<i2", min((stop - start) // 4, 500_000) * 2, offset=start)
        .reshape(-1, 2)
        .astype(float)
    )
    steps = np.abs(halves[channels:] - halves[:-channels]).mean(0)
    return "int32" if steps[1] < 0.2 * steps[0] else "int16"


def _cnt(path: Path, mask: int | None) -> Recording:
    if _head(path, 4) in (b"RIFF", b"RF64"):
        require("antio", "formats", f"Reading {path.name}, an ANT file,")
        return from_raw(mne.io.read_raw_ant(path), str(path), mask)
    recompute = path.stat().st_size < 2e9  # the header's count of samples is often wrong
    raw = mne.io.read_raw_cnt(
        path, data_format=_neuroscan_width(path), recompute_n_samples=recompute
    )
    return from_raw(raw, str(path), mask)


def _curry(path: Path, mask: int | None) -> Recording:
    require("curryreader", "formats", f"Reading {path.name}, a Curry file,")
    opened: Any = mne.io.read_raw_curry(path, preload=False)
    if isinstance(opened, mne.BaseEpochs):
        raise BrokenFileError(
            f"{path} holds epochs, and MNE's Curry reader loses where the stimulus lies in them. "
            "Export the continuous recording from Curry."
        )
    return from_raw(opened, str(path), mask)


def _egi(path: Path, mask: int | None) -> Recording:
    if path.suffix.lower() == ".mff":
        require("mffpy", "formats", f"Reading {path.name}")
    raw = mne.io.read_raw_egi(path, events_as_annotations=True)
    stim = [
        name
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind == "stim"
    ]
    return from_raw(
        raw.drop_channels(stim), str(path), mask
    )  # the annotations hold the same events


def _fif(path: Path, mask: int | None) -> Recording:
    if mne.what(path) == "epochs":
        return from_epochs(mne.read_epochs(path), str(path))
    return from_raw(mne.io.read_raw_fif(path), str(path), mask)


def open_with_mne(path: Path, extension: str, stim_mask: int | None) -> Recording:
    openers = {
        ".set": _eeglab, ".vhdr": _brainvision, ".edf": _edf, ".bdf": _edf, ".cnt": _cnt, ".cdt": _curry,
        ".dat": _curry, ".raw": _egi, ".mff": _egi, ".fif": _fif, ".fif.gz": _fif,
    }  # fmt: skip
    if extension in openers and (extension != ".dat" or path.with_suffix(".dap").exists()):
        return openers[extension](path, stim_mask)
    return from_raw(mne.io.read_raw(path), str(path), stim_mask)
