"""What each channel is: its standard name, its kind and its place on the scalp."""

from rtlab.io.recordings.channels.channel import (
    Channel,
    describe_channels,
    find_channel,
    refuse_banks_as_sites,
)
from rtlab.io.recordings.channels.names import kind_of, standard_name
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
    "describe_channels",
    "find_channel",
    "kind_of",
    "nearest_weights",
    "on_sphere",
    "refuse_banks_as_sites",
    "standard_name",
    "template",
]
