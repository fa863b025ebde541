"""The analyses of `catalogue.SELECTIONS`, as attributes."""

from rtlab.analysis.bands import bands
from rtlab.analysis.channels_eliminate import channels_eliminate
from rtlab.analysis.channels_grow import channels_grow
from rtlab.analysis.features import features

__all__ = ["bands", "channels_eliminate", "channels_grow", "features"]
