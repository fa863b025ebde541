"""The settings that are paths."""

from dataclasses import replace

from rtlab.config.schema import Settings
from rtlab.runtime.files import absolute


def with_absolute_paths(settings: Settings) -> Settings:
    """The same settings, so written that what a run stores means the same from any folder."""
    data = settings.data
    if data.path:
        data = replace(data, path=str(absolute(data.path)))
    if data.log:
        data = replace(data, log=str(absolute(data.log)))
    if data.markers:
        data = replace(data, markers=str(absolute(data.markers)))
    if data.participants:
        data = replace(data, participants=str(absolute(data.participants)))
    cache_dir = str(absolute(settings.cache_dir))
    return replace(settings, data=data, cache_dir=cache_dir)
