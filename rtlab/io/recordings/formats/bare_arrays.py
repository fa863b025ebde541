"""Files of arrays in no standard layout. They are described, and never read."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, NoReturn

from numpy.lib import format as npy

from rtlab.config.data import Reading
from rtlab.errors import BrokenFileError, listing
from rtlab.io.recordings.formats.contract import extension
from rtlab.io.tables.matlab import describe

NUMPY_EXTENSIONS = (".npz", ".npy")

_MOST_LISTED = 20


def read(path: Path, reading: Reading) -> NoReturn:
    """Refuse a NumPy file. Only the headers of its arrays are read, so nothing is unpickled."""
    if extension(path) == ".npy":
        with path.open("rb") as file:
            raise _refusal(path, [_numpy_array(file)])

    contents = []
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as file:
                contents.append(f"{name.removesuffix('.npy')} ({_numpy_array(file)})")
    raise _refusal(path, contents)


def unknown_layout(path: Path, variables: Mapping[str, object]) -> BrokenFileError:
    """The error for a .mat file that holds no FieldTrip trials."""
    contents = []
    fields = set(variables)
    for name, value in variables.items():
        if isinstance(value, dict):
            contents += [f"{name}.{field} ({describe(inner)})" for field, inner in value.items()]
            fields.update(value)
        else:
            contents.append(f"{name} ({describe(value)})")

    hint = ""
    if {"srate", "chanlocs"} <= fields:
        hint = " If it is EEGLAB's, save it with pop_saveset."
    elif "label" in fields:
        hint = " Of FieldTrip's, rtlab reads single trials of channels: no averages or components."
    return _refusal(path, contents, hint)


def _numpy_array(file: IO[bytes]) -> str:
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    size = "x".join(map(str, shape)) or "one"
    return f"{size} {dtype.name}"


def _refusal(path: Path, contents: list[str], hint: str = "") -> BrokenFileError:
    return BrokenFileError(
        f"{path} has a layout that rtlab cannot know. "
        f"It holds: {listing(contents, _MOST_LISTED)}.{hint}\n"
        "Load it in Python, and pass the windows before each stimulus as "
        "rtlab.train(arrays=rtlab.Arrays(windows, rt_ms, sfreq, channels))."
    )
