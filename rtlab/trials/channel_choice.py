"""Which channels of a cohort a model reads."""

from collections.abc import Sequence
from dataclasses import dataclass

from rtlab.errors import UserError, listing
from rtlab.io.recordings.channels import Channel
from rtlab.trials.montage import channel_rows
from rtlab.trials.scan import Scan

MAX_CHANNELS = 512


@dataclass(frozen=True)
class ChannelChoice:
    """The channels in the first recording's order, and notes on those left out or rebuilt."""

    channels: list[Channel]
    notes: list[str]


def choose_channels(scans: Sequence[Scan], names: Sequence[str] | None) -> ChannelChoice:
    """The named channels, or else the EEG channels that every recording has."""
    notes = []
    if names:
        channels = _named_channels(scans, names)
    else:
        channels = _common_channels(scans)
        notes += _notes_on_left_out(scans, channels)
    if len(channels) > MAX_CHANNELS:
        raise UserError(
            f"There are {len(channels)} channels, and the limit is {MAX_CHANNELS}. "
            "Set data.channels=[...]."
        )
    return ChannelChoice(channels, notes + _notes_on_rebuilt(scans, channels))


def _named_channels(scans: Sequence[Scan], names: Sequence[str]) -> list[Channel]:
    """Every recording must have them."""
    rows = [
        channel_rows(scan.channels, names, str(scan.source.path), "data.channels") for scan in scans
    ]
    return [scans[0].channels[row] for row in dict.fromkeys(rows[0])]


def _common_channels(scans: Sequence[Scan]) -> list[Channel]:
    usable = [_usable_eeg(scan.channels) for scan in scans]
    common_names = set(usable[0]).intersection(*usable)
    if not common_names:
        shared_with_first = [len(channels.keys() & usable[0].keys()) for channels in usable]
        odd = scans[shared_with_first.index(min(shared_with_first))]
        raise UserError(
            f"No EEG channel is in every recording. {odd.source.path} has "
            f"{listing(channel.name for channel in odd.channels)}. "
            "Name the channels with data.channels=[...], or narrow data.path."
        )
    return [channel for name, channel in usable[0].items() if name in common_names]


def _usable_eeg(channels: Sequence[Channel]) -> dict[str, Channel]:
    """The good channels, and the bad ones that can be rebuilt from them, by lower-case name."""
    eeg = [channel for channel in channels if channel.kind == "eeg"]
    can_rebuild = any(channel.position and not channel.bad for channel in eeg)
    return {
        channel.name.lower(): channel
        for channel in eeg
        if not channel.bad or (channel.position and can_rebuild)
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
    return [f"Left out, as some recordings lack them or mark them bad: {names}."]


def _notes_on_rebuilt(scans: Sequence[Scan], chosen: Sequence[Channel]) -> list[str]:
    chosen_names = {channel.name for channel in chosen}
    rebuilt = []
    for scan in scans:
        for channel in scan.channels:
            if channel.bad and channel.name in chosen_names:
                rebuilt.append(f"{channel.name} in {scan.source.name}")
    if not rebuilt:
        return []
    return [f"Marked bad, and rebuilt from their neighbours: {listing(rebuilt, 6)}."]
