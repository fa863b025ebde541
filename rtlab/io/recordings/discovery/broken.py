"""The files of a cohort that should be recordings, though their content does not show it.

Logs and notes share the extensions of text signals and of FieldTrip, so these are known by their
content, and an empty or damaged one would be passed over. Here it is known by its name. Its reader
then says what is wrong with it.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from rtlab.errors import UserError
from rtlab.io.recordings.formats import is_recording, main_extensions
from rtlab.io.recordings.formats.contract import extension, first_bytes
from rtlab.io.tables.decoding import decode

_TEXT_EXTENSIONS = (".csv", ".tsv", ".txt")
_SHARED_EXTENSIONS = (*_TEXT_EXTENSIONS, ".mat")
_OTHER_PURPOSE = re.compile(
    r"log|beh|note|read_?me|todo|event|marker|trigger|channels|electrodes|scans|participants"
    r"|comment|error|result|response|trial|info"
)
_HEAD_BYTES = 1024


def broken_recordings(
    other_files: set[Path], recordings: set[Path], tables: Sequence[set[Path]], root: Path
) -> set[Path]:
    """The files to open beside `recordings`, so that no subject is left out in silence.

    `tables` are the matches of `data.log` and of `data.markers`. They are no recordings, unless
    they come from a pattern so wide that it matches recordings too.
    """
    for matched in tables:
        if matched.isdisjoint(recordings):
            other_files = other_files - matched

    shapes = {_shape(path, root) for path in recordings}
    extensions = {extension(path) for path in recordings}.intersection(_SHARED_EXTENSIONS)
    usual_purposes = {word for path in recordings for word in _purposes(path, root)}
    broken = set()
    for file in other_files:
        if extension(file) not in extensions:
            continue
        may_be_a_signal = _purposes(file, root) <= usual_purposes
        if _shape(file, root) in shapes or (may_be_a_signal and _has_no_content(file)):
            broken.add(file)
    return broken | _missing_main_files(other_files, recordings, root)


def _shape(path: Path, root: Path) -> str:
    """A file's place and name without their numbers, which is the same throughout a cohort."""
    return re.sub(r"\d+", "0", path.relative_to(root).as_posix().lower())


def _purposes(path: Path, root: Path) -> set[str]:
    return set(_OTHER_PURPOSE.findall(path.relative_to(root).as_posix().lower()))


def _has_no_content(path: Path) -> bool:
    """Whether a file cannot be opened, is blank, or is not the text or MAT file that it claims."""
    if not path.is_file() or not os.access(path, os.R_OK):
        return True
    if extension(path) not in _TEXT_EXTENSIONS:
        return _is_damaged(path)
    text = decode(first_bytes(path, _HEAD_BYTES))
    return not text.strip() or "\0" in text


def _is_damaged(path: Path) -> bool:
    try:
        is_recording(path)
    except (OSError, UserError):
        return True
    return False


def _missing_main_files(other_files: set[Path], recordings: set[Path], root: Path) -> set[Path]:
    """Such as P03.vhdr, for a P03.eeg that lies alone beside P01.vhdr and P01.eeg."""
    complete_shapes = set()
    lone_parts = {}
    for file in other_files:
        mains = [file.with_suffix(suffix) for suffix in main_extensions(file)]
        for main in mains:
            if main in recordings:
                complete_shapes.add((_shape(main, root), extension(file)))
        if not any(os.path.lexists(main) for main in mains):
            lone_parts[file] = mains
    return {
        main
        for file, mains in lone_parts.items()
        for main in mains
        if (_shape(main, root), extension(file)) in complete_shapes
    }
