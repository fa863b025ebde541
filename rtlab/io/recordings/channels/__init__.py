"""What each channel is: its standard name, its kind and its place on the scalp."""

from rtlab.io.recordings.channels.channel import (
    Channel,
    as_not_eeg,
    describe_channels,
    find_channel,
    find_channels,
    refuse_banks_as_sites,
)
from rtlab.io.recordings.channels.names import is_electrode, kind_of, standard_name
from rtlab.io.recordings.channels.positions import (
    CAP,
    GRID,
    Position,
    nearest_weights,
    on_sphere,
    template,
)

__all__ = [
    "CAP",
    "GRID",
    "Channel",
    "Position",
    "as_not_eeg",
    "describe_channels",
    "find_channel",
    "find_channels",
    "is_electrode",
    "kind_of",
    "nearest_weights",
    "on_sphere",
    "refuse_banks_as_sites",
    "standard_name",
    "template",
]
