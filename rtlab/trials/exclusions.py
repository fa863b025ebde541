"""`data.exclude` and `data.bad_channels`: what the user has judged unusable."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from rtlab.config.data import Data
from rtlab.errors import UserError, did_you_mean, listing
from rtlab.io.recordings.channels import Channel, find_channel
from rtlab.io.recordings.recording import Source
from rtlab.trials.scan import Scan

_LISTED = 8


def without_excluded(
    sources: Sequence[Source], patterns: Sequence[str] | None
) -> tuple[list[Source], list[str]]:
    """The recordings that `data.exclude` does not name, and a note on those that it does."""
    excluded = {
        source.name
        for pattern in patterns or ()
        for source in _named(sources, pattern, "data.exclude")
    }
    kept = [source for source in sources if source.name not in excluded]
    if not excluded:
        return kept, []
    if not kept:
        raise UserError("data.exclude names every recording. Name fewer.")
    return kept, [f"Left out by data.exclude: {listing(sorted(excluded), _LISTED)}."]


def with_bad_channels(scans: Sequence[Scan], data: Data) -> list[Scan]:
    """The scans with the channels of `data.bad_channels` marked as bad.

    An entry is CHANNEL, for every recording that has it, or RECORDING:CHANNEL, where RECORDING is
    read as in `data.exclude`.
    """
    by_name = {scan.source.name: scan for scan in scans}
    sources = [scan.source for scan in scans]
    for entry in data.bad_channels or ():
        pattern, _, channel = entry.rpartition(":")
        named = _named(sources, pattern or "*", "data.bad_channels")
        chosen = [by_name[source.name] for source in named]
        having = [scan for scan in chosen if find_channel(scan.channels, channel) is not None]
        for scan in having or chosen[:1]:  # which is refused
            channels = marked_bad(scan.channels, [channel], scan.source.name)
            by_name[scan.source.name] = replace(scan, channels=channels)
    return list(by_name.values())


def marked_bad(channels: Sequence[Channel], names: Sequence[str], label: str) -> list[Channel]:
    """The channels of one recording or stream, with those of `names` marked as bad."""
    marked = list(channels)
    for name in names:
        row = find_channel(channels, name)
        if row is None:
            raise UserError(
                f"data.bad_channels names {name}, which {label} lacks. "
                f"It has: {listing((channel.name for channel in channels), 40)}."
            )
        marked[row] = replace(marked[row], bad=True)
    return marked


def _named(sources: Sequence[Source], pattern: str, setting: str) -> list[Source]:
    """Those whose subject, name or file name is `pattern`, in which * stands for any text."""
    named = [
        source
        for source in sources
        if any(name == pattern or fnmatchcase(name, pattern) for name in _names_of(source))
    ]
    if not named:
        subjects = list(dict.fromkeys(source.subject for source in sources))
        recordings = [source.name for source in sources]
        raise UserError(
            f"{setting} names {pattern}, which is no recording or subject."
            f"{did_you_mean(pattern, [*subjects, *recordings])} "
            f"Subjects: {listing(subjects, _LISTED)}. Recordings: {listing(recordings, _LISTED)}."
        )
    return named


def _names_of(source: Source) -> list[str]:
    subject = source.subject.removeprefix("sub-")
    in_folder = PurePosixPath(source.name).name
    return [subject, f"sub-{subject}", source.name, in_folder, source.path.name]
