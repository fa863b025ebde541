"""The markers that channels hold: those of the trigger channels, and of `data.stim_channel`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.config.data import Reading
from rtlab.errors import UserError, listing
from rtlab.io.recordings.channels import Channel, find_channel
from rtlab.io.recordings.clock import sample_at
from rtlab.io.recordings.photodiode import find_pulses
from rtlab.io.recordings.recording import Events, Recording
from rtlab.io.recordings.triggers import trigger_events
from rtlab.io.recordings.units import UV_PER_V

_SUMMARY_TRIGGERS = ("STI 014", "STI101")  # these sum the other trigger channels
_ABOUT_A_MARKER = re.compile(r"(index|type)$", re.I)  # beside its value, as Emotiv writes them
_SMALLEST_CODE = 0.5  # a lower level rounds to no code
_LEVELS_OF_A_LINE = 2  # on and off
_CODE_TOLERANCE = 0.1  # a format's scaling leaves a code this near a whole number
_MOST_CHANGING_SHARE = 0.2  # of a trigger channel's samples; noise changes far more of them


@dataclass(frozen=True)
class Levels:
    """All samples of one channel, at its own rate."""

    values: np.ndarray
    sfreq: float


@dataclass(frozen=True)
class ChannelMarkers:
    """Markers from channels, in any order."""

    onsets_s: Sequence[float] = ()
    names: Sequence[str] = ()
    notes: Sequence[str] = ()

    def __add__(self, other: "ChannelMarkers") -> "ChannelMarkers":
        """The markers and notes of both."""
        return ChannelMarkers(
            [*self.onsets_s, *other.onsets_s],
            [*self.names, *other.names],
            [*self.notes, *other.notes],
        )

    @property
    def codes(self) -> set[str]:
        """The names without their channel's label."""
        return {_code(name) for name in self.names}

    def without(self, codes: set[str]) -> "ChannelMarkers":
        """Without these codes, so that each of them finds only the markers of another channel."""
        kept = [place for place, name in enumerate(self.names) if _code(name) not in codes]
        onsets_s = [self.onsets_s[place] for place in kept]
        return ChannelMarkers(onsets_s, [self.names[place] for place in kept], self.notes)

    def at(self, row_onsets_s: np.ndarray, sfreq: float) -> list[tuple[float, str]]:
        """The (onset in s, name) of each, where the levels were rows with onsets of their own."""
        onsets_s = row_onsets_s[sample_at(np.array(self.onsets_s), sfreq)]
        return list(zip(onsets_s.tolist(), self.names, strict=True))


def _code(name: str) -> str:
    return name.rpartition("/")[2]


def trigger_markers(
    channels: Sequence[Channel], levels_of: Callable[[int], Levels], reading: Reading, origin: str
) -> ChannelMarkers:
    """The codes of the trigger channels, each after its channel's label if there are several.

    A `data.stim_channel` of codes takes their place. A sensor or a single line adds its pulses.
    """
    rows = [row for row, channel in enumerate(channels) if channel.kind == "stim"]
    chosen = ChannelMarkers()
    if reading.stim_channel:
        chosen_row = _chosen_row(channels, reading.stim_channel, origin)
        levels = levels_of(chosen_row)
        chosen = chosen_markers(levels, channels[chosen_row].label, reading.stim_mask, origin)
        if holds_several_codes(levels.values):
            return chosen
        rows = [row for row in rows if row != chosen_row]

    rows = [row for row in rows if channels[row].label in _SUMMARY_TRIGGERS] or rows
    if any("value" in channels[row].label.lower() for row in rows):
        rows = [row for row in rows if not _ABOUT_A_MARKER.search(channels[row].label)]
    codes = ChannelMarkers()
    for row in rows:
        prefix = f"{channels[row].label}/" if len(rows) > 1 else ""
        codes += _code_markers(levels_of(row), reading.stim_mask, prefix)
    return chosen + codes.without(chosen.codes)


def chosen_markers(levels: Levels, label: str, mask: int | None, origin: str) -> ChannelMarkers:
    """The markers of `data.stim_channel`: its codes, or else its label at each pulse."""
    if _holds_codes(levels.values):
        markers = _code_markers(levels, mask)
        if len(set(markers.names)) == 1:  # an on-off line, which either name then finds
            return _code_markers(levels, mask, prefix=f"{label}/")
        return markers

    pulses = find_pulses(levels.values, levels.sfreq)
    if pulses is None:
        raise UserError(
            f"data.stim_channel: {label} in {origin} holds neither codes nor pulses that stand "
            "out from its noise. Name the trigger channel or the photodiode."
        )
    edge = "falling edge, as it rests high" if pulses.is_inverted else "rising edge"
    note = f"{label} is analogue, and gives the marker {label} at each {edge}."
    onsets_s = (pulses.starts / levels.sfreq).tolist()
    return ChannelMarkers(onsets_s, [label] * len(onsets_s), [note])


def holds_several_codes(values: np.ndarray) -> bool:
    """Whether (samples,) values are a port's codes, and not the pulses of one line or sensor."""
    return _holds_codes(values) and len(np.unique(np.rint(_as_codes(values)))) > _LEVELS_OF_A_LINE


def _holds_codes(values: np.ndarray) -> bool:
    """Whether (samples,) values are whole numbers that seldom change, unlike an analogue signal."""
    codes = _as_codes(values)
    is_whole = np.abs(codes - np.rint(codes)).max() < _CODE_TOLERANCE
    n_changes = np.count_nonzero(np.diff(np.rint(codes)))
    return bool(is_whole and n_changes <= _MOST_CHANGING_SHARE * len(codes))


def with_stim_channel(described: Recording, as_read: Recording, reading: Reading) -> Recording:
    """Make `data.stim_channel` no EEG, and add its markers where the events still lack them.

    `as_read` is what the format gave, and `described` is that with its sidecars. A reader of
    epochs reads no trigger channel, and an events file replaces a recording's own markers.
    """
    if not reading.stim_channel:
        return described
    if as_read.epoch_zeros_s:
        described = _with_markers_within_epochs(described, reading.stim_channel, reading.stim_mask)
    elif described.events is not as_read.events:
        described = replace(described, events=_joined(described.events, as_read.events))

    chosen_row = find_channel(described.channels, reading.stim_channel)
    channels = [
        replace(channel, kind="stim") if row == chosen_row else channel
        for row, channel in enumerate(described.channels)
    ]
    return replace(described, channels=channels)


def _with_markers_within_epochs(recording: Recording, name: str, mask: int | None) -> Recording:
    row = _chosen_row(recording.channels, name, recording.label)
    levels = Levels(recording.read([row], 0, recording.n_samples)[0], recording.sfreq)
    markers = chosen_markers(levels, recording.channels[row].label, mask, recording.label)
    # A step from one epoch to the next is no event.
    joints_s = {span.start / recording.sfreq for span in recording.spans if span.is_break}
    kept = [index for index, onset_s in enumerate(markers.onsets_s) if onset_s not in joints_s]
    onsets_s = [markers.onsets_s[index] for index in kept]
    names = [markers.names[index] for index in kept]
    return replace(
        recording,
        events=_joined(recording.events, Events.of_markers(onsets_s, names, recording.label)),
        epoch_zeros_s=(),  # a stimulus may now lie anywhere in its epoch
        notes=[*recording.notes, *markers.notes],
    )


def _joined(events: Events, more: Events) -> Events:
    """The rows of both in the order of time. A marker that both have counts once."""
    is_new = np.ones(len(more.onsets_s), bool)
    if "marker" in events.table:
        known = set(zip(events.onsets_s, events.table["marker"], strict=True))
        markers = zip(more.onsets_s, more.table["marker"], strict=True)
        is_new = np.array([marker not in known for marker in markers], bool)
    onsets_s = np.concatenate([events.onsets_s, more.onsets_s[is_new]])
    cells = pd.concat([events.table.cells, more.table.cells[is_new]], ignore_index=True)
    order = np.argsort(onsets_s, kind="stable")
    return Events(onsets_s[order], replace(events.table, cells=cells.fillna("").iloc[order]))


def _chosen_row(channels: Sequence[Channel], name: str, origin: str) -> int:
    row = find_channel(channels, name)
    if row is None:
        likeliest_first = sorted(channels, key=lambda channel: channel.kind == "eeg")
        labels = listing((channel.label for channel in likeliest_first), 20)
        raise UserError(f"data.stim_channel: {origin} has no channel {name!r}. It has: {labels}.")
    return row


def _code_markers(levels: Levels, mask: int | None, prefix: str = "") -> ChannelMarkers:
    events = trigger_events(_as_codes(levels.values), mask)
    onsets_s = [sample / levels.sfreq for sample, _ in events]
    return ChannelMarkers(onsets_s, [f"{prefix}{code}" for _, code in events])


def _as_codes(values: np.ndarray) -> np.ndarray:
    """A trigger channel that was typed as EEG has been scaled from µV."""
    values = np.nan_to_num(values)
    if 0 < np.abs(values).max() < _SMALLEST_CODE:
        return values * UV_PER_V
    return values
