"""BrainVision: a .vhdr header, which names a file of samples and a file of markers."""

import re
from dataclasses import replace
from pathlib import Path

from rtlab.config.data import Reading
from rtlab.io.recordings.from_mne import from_raw
from rtlab.io.recordings.recording import Recording
from rtlab.io.tables.decoding import decode

_NAMED_FILE = re.compile(r"^(?:Data|Marker)File=(.+?)\s*$", re.M)


def read(path: Path, reading: Reading) -> Recording:
    """Open a .vhdr file. The recording's files include those that it names."""
    import mne

    header = decode(path.read_bytes())
    named_files = [path.parent / name for name in _NAMED_FILE.findall(header)]
    raw = mne.io.read_raw_brainvision(path)
    recording = from_raw(raw, str(path), reading)
    # MNE keeps a channel's unit as its range, and types one with an unknown unit as `misc`.
    volts_per_unit = [
        None if kind == "misc" and channel["range"] == 1 else channel["range"]
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
    return replace(recording, files=[*recording.files, *named_files], volts_per_unit=volts_per_unit)
