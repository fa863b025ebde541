"""Which channels of a cohort a model reads."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from rtlab.errors import UserError, listing
from rtlab.io.recordings.channels import Channel, find_channel
from rtlab.trials.montage import can_interpolate_from, channel_rows
from rtlab.trials.scan import Scan

MAX_CHANNELS = 512


@dataclass(frozen=True)
class ChannelChoice:
    """The channels in the order of the fullest recording, and a note on those left out."""

    channels: list[Channel]
    notes: list[str]


def choose_channels(scans: Sequence[Scan], names: Sequence[str] | None) -> ChannelChoice:
    """The named channels, or else the EEG channels that most recordings have.

    Where a recording lacks one, the montage interpolates it. So a channel without a position must
    be in every recording.
    """
    notes = []
    if names:
        channels = _named_channels(scans, names)
        notes += _notes_on_other_kinds(channels)
    else:
        channels = _usual_channels(scans)
        notes += _notes_on_left_out(scans, channels)
    if len(channels) > MAX_CHANNELS:
        raise UserError(
            f"There are {len(channels)} channels, and the limit is {MAX_CHANNELS}. "
            "Set data.channels=[...]."
        )
    return ChannelChoice(channels, notes)


def _named_channels(scans: Sequence[Scan], names: Sequence[str]) -> list[Channel]:
    """Each as the first recording that has it describes it."""
    chosen: dict[str, Channel] = {}
    for name in names:
        having = (scan for scan in scans if find_channel(scan.channels, name) is not None)
        scan = next(having, scans[0])
        (row,) = channel_rows(scan.channels, [name], str(scan.source.path), "data.channels")
        chosen.setdefault(scan.channels[row].name, scan.channels[row])
    return list(chosen.values())


def _notes_on_other_kinds(channels: Sequence[Channel]) -> list[str]:
    names = [channel.name for channel in channels if not channel.is_eeg]
    if not names:
        return []
    return [
        f"data.channels names {listing(names)}, which is no EEG, so the result is not about the "
        "EEG alone. To ask what the EEG adds to such a channel, name it in data.extra_features."
    ]


def _usual_channels(scans: Sequence[Scan]) -> list[Channel]:
    usable = [_usable_eeg(scan.channels) for scan in scans]
    counts = Counter(name for channels in usable for name in channels)
    can_interpolate = all(any(map(can_interpolate_from, scan.channels)) for scan in scans)

    def is_usual(name: str, channel: Channel) -> bool:
        if can_interpolate and channel.position:
            return counts[name] > len(scans) / 2
        return counts[name] == len(scans)

    candidates = [
        {name: channel for name, channel in channels.items() if is_usual(name, channel)}
        for channels in usable
    ]
    chosen: dict[str, Channel] = {}
    for channels in sorted(candidates, key=len, reverse=True):
        for name, channel in channels.items():
            chosen.setdefault(name, channel)
    if not chosen:
        shared_with_first = [len(channels.keys() & usable[0].keys()) for channels in usable]
        odd = scans[shared_with_first.index(min(shared_with_first))]
        raise UserError(
            f"No EEG channel is in every recording. {odd.source.path} has "
            f"{listing(channel.name for channel in odd.channels)}. "
            "Name the channels with data.channels=[...], or use data.exclude."
        )
    return list(chosen.values())


def _usable_eeg(channels: Sequence[Channel]) -> dict[str, Channel]:
    """The good channels, and the bad ones that can be interpolated, by lower-case name."""
    can_interpolate = any(map(can_interpolate_from, channels))
    return {
        channel.name.lower(): channel
        for channel in channels
        if channel.kind == "eeg" and (not channel.bad or (channel.position and can_interpolate))
    }


def _notes_on_left_out(scans: Sequence[Scan], chosen: Sequence[Channel]) -> list[str]:
    chosen_names = {channel.name.lower() for channel in chosen}
    left_out = {}
    for scan in scans:
        for channel in scan.channels:
            if channel.kind == "eeg" and channel.name.lower() not in chosen_names:
                left_out[channel.name.lower()] = channel.name
    if not left_out:
        return []
    names = listing(left_out.values(), 20)
    return [f"Left out, as too many recordings lack them or they cannot be interpolated: {names}."]
