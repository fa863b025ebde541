"""What an MNE Info says of the channels and of the date."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rtlab.io.recordings.channels import Channel, describe_channels, on_sphere

if TYPE_CHECKING:
    import mne

_EEG_KIND = 2  # FIFFV_EEG_CH in the FIF format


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
