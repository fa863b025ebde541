"""From `data.path` to the recordings in it, each with its subject, its sidecars and its log."""

from rtlab.io.recordings.discovery.sources import find_sources

__all__ = ["find_sources"]
