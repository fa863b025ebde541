"""EGI: a .raw file, or an .mff folder."""

from pathlib import Path

from rtlab.config.data import Reading
from rtlab.errors import require
from rtlab.io.recordings.formats.contract import extension
from rtlab.io.recordings.from_mne import from_raw
from rtlab.io.recordings.recording import Recording


def read(path: Path, reading: Reading) -> Recording:
    """Open a recording without its trigger channels, since the annotations hold the same events."""
    import mne

    if extension(path) == ".mff":
        require("mffpy", "formats", f"Reading {path.name}")
    raw = mne.io.read_raw_egi(path, events_as_annotations=True)
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    chosen = (reading.stim_channel or "").lower()
    raw.drop_channels(
        [name for name, kind in types.items() if kind == "stim" and name.lower() != chosen]
    )
    return from_raw(raw, str(path), reading)
