"""The two formats that are both called .cnt: Neuroscan's and ANT's."""

from pathlib import Path

import numpy as np

from rtlab.config.data import Reading
from rtlab.errors import require
from rtlab.io.recordings.formats.contract import first_bytes
from rtlab.io.recordings.from_mne import from_raw
from rtlab.io.recordings.recording import Recording

_ANT_SIGNATURES = (b"RIFF", b"RF64")

# Neuroscan's header: a general part, and then a part for each channel.
_GENERAL_HEADER_BYTES = 900
_CHANNEL_HEADER_BYTES = 75
_CHANNEL_COUNT_FIELD = slice(370, 372)
_EVENT_TABLE_FIELD = slice(886, 890)  # where the samples end
_LARGEST_RECOUNTED_BYTES = 2e9  # in a larger file, that 32-bit position overflows

_PAIR_BYTES = 4
_MOST_PAIRS_COMPARED = 500_000
_UPPER_HALF_MOVEMENT = 0.2  # an upper half moves by less than this share of the lower's steps


def read(path: Path, reading: Reading) -> Recording:
    """Open a .cnt file of either maker, told apart by its first bytes."""
    import mne

    header = first_bytes(path, _GENERAL_HEADER_BYTES)
    if header.startswith(_ANT_SIGNATURES):
        require("antio", "formats", f"Reading {path.name}, an ANT file,")
        raw = mne.io.read_raw_ant(path)
    else:
        raw = mne.io.read_raw_cnt(
            path,
            data_format=_neuroscan_sample_type(path, header),
            # The header's count of samples is often wrong.
            recompute_n_samples=path.stat().st_size < _LARGEST_RECOUNTED_BYTES,
        )
    return from_raw(raw, str(path), reading)


def _neuroscan_sample_type(path: Path, header: bytes) -> str:
    """Whether samples are int16 or int32. The header does not say, and a wrong guess does not show.

    Read as 16-bit pairs, the second of a 32-bit sample is its upper half: tiny, and of the whole
    number's sign.
    """
    n_channels = int.from_bytes(header[_CHANNEL_COUNT_FIELD], "little")
    event_table_start = int.from_bytes(header[_EVENT_TABLE_FIELD], "little")
    file_bytes = path.stat().st_size
    start = _GENERAL_HEADER_BYTES + _CHANNEL_HEADER_BYTES * n_channels
    stop = min(event_table_start or file_bytes, file_bytes)

    n_pairs = min((stop - start) // _PAIR_BYTES, _MOST_PAIRS_COMPARED)
    halves = np.fromfile(path, "<i2", 2 * n_pairs, offset=start)
    pairs = halves.reshape(-1, 2).astype(float)
    steps = np.abs(pairs[n_channels:] - pairs[:-n_channels])
    first_step, second_step = steps.mean(axis=0)
    return "int32" if second_step < _UPPER_HALF_MOVEMENT * first_step else "int16"
