"""The table of formats. A new format is a module with a `read`, and a line in FORMATS."""

from pathlib import Path

from rtlab.errors import listing
from rtlab.io.recordings.formats import (
    bare_arrays,
    brainvision,
    cnt,
    curry,
    edf,
    eeglab,
    egi,
    fieldtrip,
    fif,
    generic,
    text,
    xdf,
)
from rtlab.io.recordings.formats.contract import Format, extension, never
from rtlab.io.recordings.formats.devices import neuroelectrics

FORMATS = (
    Format((".vhdr",), brainvision.read, parts=(".eeg", ".vmrk"), watched=(".vmrk",)),
    Format((".ahdr",), generic.read, parts=(".eeg",)),  # BrainVision's V-Amp
    Format((".set",), eeglab.read, parts=(".fdt",), watched=(".fdt",)),
    Format((".mat",), fieldtrip.read, is_recording=fieldtrip.is_recording),
    Format(bare_arrays.NUMPY_EXTENSIONS, bare_arrays.read, is_recording=never),
    Format((".edf", ".bdf", ".gdf"), edf.read),
    Format((".fif", ".fif.gz"), fif.read, is_recording=fif.is_recording),
    Format((".cnt",), cnt.read, watched=(".evt",)),
    Format((".cdt",), curry.read, watched=curry.SIDE_FILES),
    Format((".dat",), curry.read, partner=".dap", parts=(".dap", ".rs3"), watched=curry.SIDE_FILES),
    Format((".raw", ".mff"), egi.read),
    Format((".xdf",), xdf.read),
    Format((".nedf", ".lay", ".nxe", ".mefd"), generic.read),
    Format((".eeg",), generic.read, partner=".21E"),  # Nihon Kohden
    Format((".data",), generic.read, partner=".head"),  # Nicolet
    Format((neuroelectrics.EXTENSION,), text.read, watched=(neuroelectrics.INFO,)),
    Format(text.EXTENSIONS, text.read, is_recording=text.is_recording),
)
# A file that the user names is tried with MNE, even if it is of none of these formats.
_UNKNOWN = Format((), generic.read, is_recording=never)


def format_of(path: Path) -> Format:
    """The format that reads a file, by its name and by the names beside it."""
    kind = extension(path)
    for candidate in FORMATS:
        if kind in candidate.extensions and candidate.has_partner(path):
            return candidate
    return _UNKNOWN


def is_recording(path: Path) -> bool:
    """Whether a file or a folder is the one to open of a recording in a known format."""
    return format_of(path).is_recording(path)


def main_extensions(path: Path) -> list[str]:
    """The extensions of the files that a file may be a part of, such as .set for an .fdt."""
    extensions: list[str] = []
    for candidate in FORMATS:
        if extension(path) in candidate.parts:
            extensions += candidate.extensions
    return extensions


def formats_in_words() -> str:
    """What a search for recordings looks for, but for the extensions that many programs use."""
    extensions: list[str] = []
    for candidate in FORMATS:
        is_sought = candidate.partner is None and candidate.is_recording is not never
        if is_sought and candidate.extensions != text.EXTENSIONS:
            extensions += candidate.extensions
    return f"{listing(extensions, len(extensions))} and CSV signals"
