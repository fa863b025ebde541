"""FIF, in which MNE saves recordings, epochs and much else."""

import re
import struct
from dataclasses import replace
from pathlib import Path

from rtlab.config.data import Reading
from rtlab.io.recordings import filters
from rtlab.io.recordings.formats.contract import extension, first_bytes, stem
from rtlab.io.recordings.from_mne import from_epochs, from_raw
from rtlab.io.recordings.recording import Recording

# MNE's endings for other objects. People also end a cleaned recording's name in `_ica`.
_OTHER_OBJECT = re.compile(r"[-_](ica|ave|cov|fwd|inv|trans|eve|proj|annot|src|bem)$")
_NUMBERED_PART = re.compile(r"(.*)-(\d+)")  # a.fif goes on in a-1.fif, then in a-2.fif
_LATER_BIDS_PART = re.compile(r"split-0*([2-9]|[1-9]\d)")

# The tag that opens a block: FIFF_BLOCK_START, of type int, of 4 bytes, with the next tag after it.
_BLOCK_START = struct.pack(">4i", 104, 3, 4, 0)
_RAW_BLOCKS = (102, 112, 119)  # raw, continuous, shielded raw
_SIGNAL_BLOCKS = (*_RAW_BLOCKS, 373)  # and epochs
_HEAD_BYTES = 2 << 20  # within which a signal's block opens
_TAIL_BYTES = 4096  # within which a part names the next


def read(path: Path, reading: Reading) -> Recording:
    """Open a continuous recording or epochs, whichever the file holds."""
    import mne

    # `mne.what` reads the whole header once more, so it is asked only where there is a doubt.
    if not _opens_a_block(path, _RAW_BLOCKS) and mne.what(path) == "epochs":
        signal = mne.read_epochs(path)
        recording = from_epochs(signal, str(path))
        recording = replace(recording, volts_per_unit=[1.0] * len(recording.channels))
    else:
        signal = mne.io.read_raw_fif(path)
        recording = from_raw(signal, str(path), reading, volts_per_unit=1.0)
    return replace(recording, filters={**recording.filters, **filters.of_fif(signal.info)})


def is_recording(path: Path) -> bool:
    """Whether a file is neither one of MNE's other objects nor a later part of a split file."""
    name = stem(path)
    if _OTHER_OBJECT.search(name):
        return _opens_a_block(path, _SIGNAL_BLOCKS)
    numbered = _NUMBERED_PART.fullmatch(name)
    if numbered:
        return not _is_named_by_earlier_part(path, numbered[1], int(numbered[2]))
    return not _LATER_BIDS_PART.search(name)


def _opens_a_block(path: Path, blocks: tuple[int, ...]) -> bool:
    if not path.is_file():
        return False
    head = first_bytes(path, _HEAD_BYTES)
    return any(_BLOCK_START + struct.pack(">i", block) in head for block in blocks)


def _is_named_by_earlier_part(path: Path, first_stem: str, number: int) -> bool:
    earlier_stem = first_stem if number == 1 else f"{first_stem}-{number - 1}"
    earlier = path.with_name(earlier_stem + extension(path))
    if not earlier.is_file():
        return False
    with earlier.open("rb") as file:
        file.seek(max(0, earlier.stat().st_size - _TAIL_BYTES))
        return path.name.encode() in file.read()
