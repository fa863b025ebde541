"""BrainVision: a .vhdr header, which names a file of samples and a file of markers.

MNE reads the channels and the markers, and little-endian binary samples. It ignores the byte order
and most of `[ASCII Infos]`, so samples in those layouts are read here, into memory.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rtlab.config.data import Reading
from rtlab.errors import BrokenFileError
from rtlab.io.recordings.from_mne import from_raw
from rtlab.io.recordings.recording import Recording
from rtlab.io.tables.decoding import decode

if TYPE_CHECKING:
    from mne.io import BaseRaw

Header = dict[str, str]  # by each entry's name in lower case

_ENTRY = re.compile(r"^(\w+)[ \t]*=[ \t]*(.*?)\s*$", re.M)
_OWN_NAME = "$b"  # in a file's name, it stands for the header's name without its extension
_MNE_OVERRIDE_OF_FILE = {"datafile": "data_fname", "markerfile": "marker_fname"}
# UseBigEndianOrder applies to the integer formats only.
_INTEGER_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4"}
# With this layout, MNE opens any file, and counts at least as many samples as there are.
_STAND_IN_LAYOUT = {"data_format": "BINARY", "binary_format": "INT_16"}


def read(path: Path, reading: Reading) -> Recording:
    """Open a .vhdr file. The recording's files include those that it names."""
    import mne

    text = decode(path.read_bytes()).partition("[Comment]")[0]
    header = {name.lower(): value for name, value in _ENTRY.findall(text)}
    if header.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise BrokenFileError(f"{path} holds spectra and no signal. Export the time domain.")
    files, notes = _find_files(path, header)
    overrides: dict[str, Any] = {_MNE_OVERRIDE_OF_FILE[key]: file for key, file in files.items()}
    numbers = _numbers_that_mne_misreads(files["datafile"], header) if "datafile" in files else None
    if numbers is None:
        raw = mne.io.read_raw_brainvision(path, overrides=overrides)
    else:
        stand_in = mne.io.read_raw_brainvision(path, overrides=overrides | _STAND_IN_LAYOUT)
        raw = _with_numbers(stand_in, numbers)

    recording = from_raw(raw, str(path), reading)
    # MNE keeps a channel's unit as its range, and types one with an unknown unit as `misc`.
    volts_per_unit = [
        None if kind == "misc" and channel["range"] == 1 else channel["range"]
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
    return replace(
        recording,
        files=[*recording.files, *files.values()],
        volts_per_unit=volts_per_unit,
        notes=[*recording.notes, *notes],
    )


def _find_files(path: Path, header: Header) -> tuple[dict[str, Path], list[str]]:
    """The files of samples and of markers, and notes on those that are not named as expected.

    Renaming the three files of a recording leaves the old names inside its header.
    """
    files = {}
    notes = []
    for key in filter(header.get, _MNE_OVERRIDE_OF_FILE):
        named = path.absolute().parent / header[key].replace(_OWN_NAME, path.stem)
        own = path.absolute().with_suffix(named.suffix)
        files[key] = named
        if not own.exists() or (named.exists() and named.samefile(own)):
            continue
        if not named.exists():
            files[key] = own
            notes.append(f"{path.name} names {named.name}, which is missing. {own.name} is read.")
        elif named.with_suffix(path.suffix).exists():
            raise BrokenFileError(
                f"{path} names {named.name}, which has a header of its own, and not {own.name}. "
                "It may have been renamed, and would then give another recording's data. "
                "Correct its lines DataFile and MarkerFile."
            )
        else:
            notes.append(f"{path.name} names {named.name}, so that is read and not {own.name}.")
    return files, notes


def _numbers_that_mne_misreads(path: Path, header: Header) -> np.ndarray | None:
    """The (channels, samples) numbers of a text, big-endian or unsigned file; else None."""
    is_multiplexed = header.get("dataorientation", "").upper() != "VECTORIZED"
    n_channels = int(header["numberofchannels"])
    integer_type = _INTEGER_TYPES.get(header.get("binaryformat", ""))
    is_big_endian = header.get("usebigendianorder", "").upper() == "YES"
    if header.get("dataformat", "").upper() == "ASCII":
        rows = _text_rows(path, header)
        numbers = rows.T if is_multiplexed else rows
        if len(numbers) != n_channels:
            raise BrokenFileError(
                f"{path} has {len(numbers)} channels, but its header states {n_channels}. "
                "Check SkipLines and SkipColumns there, or export it in a binary format."
            )
        return numbers
    if not integer_type or not (is_big_endian or integer_type == "u2"):
        return None
    values = np.fromfile(path, (">" if is_big_endian else "<") + integer_type)
    if is_multiplexed:  # a recording that was cut off may end within a sample
        return values[: len(values) // n_channels * n_channels].reshape(-1, n_channels).T
    return values.reshape(n_channels, -1)


def _text_rows(path: Path, header: Header) -> np.ndarray:
    """(lines, values), without the lines and columns that the header says to skip."""
    text = decode(path.read_bytes())
    has_decimal_commas = header.get("decimalsymbol") == ","
    text = text.replace(",", "." if has_decimal_commas else " ").replace(";", " ")
    lines = text.splitlines()[int(header.get("skiplines") or 0) :]
    n_skipped = int(header.get("skipcolumns") or 0)
    return np.array([np.array(line.split()[n_skipped:], float) for line in lines if line.strip()])


def _with_numbers(stand_in: "BaseRaw", numbers: np.ndarray) -> "BaseRaw":
    """A Raw with the stand-in's channels and markers, and these (channels, samples) numbers."""
    import mne

    gains = np.array([channel["cal"] * channel["range"] for channel in stand_in.info["chs"]])
    raw = mne.io.RawArray(numbers * gains[:, np.newaxis], stand_in.info)
    return raw.set_annotations(stand_in.annotations)
