"""What an MNE Info holds: the channels, the date and the projectors.

MNE's Epochs apply projectors by default and its Raw does not. Here both do.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rtlab.errors import listing
from rtlab.io.recordings.channels import Channel, describe_channels, on_sphere
from rtlab.io.recordings.recording import Recording

if TYPE_CHECKING:
    import mne

_EEG_KIND = 2  # FIFFV_EEG_CH in the FIF format

_LEAST_WEIGHT = 1e-12  # a smaller one is rounding


def channels_of(info: "mne.Info", units: Sequence[str] = ()) -> list[Channel]:
    """All channels, in the order of the signal's rows. `units` are those that the file states."""
    points = {}
    for channel in info["chs"]:
        if channel["kind"] == _EEG_KIND:
            points[channel["ch_name"]] = channel["loc"][:3]
    types = info.get_channel_types()
    return describe_channels(info["ch_names"], types, on_sphere(points), info["bads"], units)


def date_of(info: "mne.Info") -> str | None:
    """When the recording began, in ISO 8601."""
    date = info["meas_date"]
    return date.isoformat() if date else None


def with_projectors(recording: Recording, info: "mne.Info") -> Recording:
    """The recording with the projectors of its Info applied to whatever is read."""
    import mne

    pending = [projector["desc"] for projector in info["projs"] if not projector["active"]]
    if not pending:
        return recording

    # What the projectors make of the identity is their matrix.
    identity = mne.io.RawArray(np.eye(info["nchan"]), info.copy(), verbose="ERROR")
    matrix = identity.apply_proj(verbose="ERROR").get_data()

    def read_projected(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        weights = matrix[list(rows)]
        is_needed = (np.abs(weights) > _LEAST_WEIGHT).any(axis=0)
        needed_rows = sorted({*np.flatnonzero(is_needed).tolist(), *rows})
        return weights[:, needed_rows] @ recording.read(needed_rows, start, stop)

    note = f"The projectors are applied, as in MNE's Epochs: {listing(pending, 4)}."
    return replace(recording, read=read_projected, notes=[*recording.notes, note])
