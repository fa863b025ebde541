"""From what a file says of its channels to what they are."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from rtlab.errors import UserError, listing
from rtlab.io.recordings.channels.names import is_electrode, kind_of, standard_name
from rtlab.io.recordings.channels.numbered_caps import BANK_PREFIX, Site, numbered_sites
from rtlab.io.recordings.channels.positions import Position, template

_UNSTATED = ("n/a", "")
_VAGUE_TYPES = ("misc", *_UNSTATED)
# Any unit that ends in V counts, since µ comes in many encodings. LSL may give a power of ten.
_VOLTAGE = re.compile(r".*v|.*volts?|0|-[369]", re.I)


@dataclass(frozen=True)
class Channel:
    """One row of a recording's signal."""

    name: str  # the standard name, where its label has one
    kind: str  # eeg, eog, emg, mastoid, stim or other
    position: Position | None = None
    bad: bool = False
    label: str = ""  # as the file spells it
    assumed_cap: str = ""  # the cap that its position is taken from, if that is a guess

    @property
    def is_eeg(self) -> bool:
        """Whether it is an electrode on the scalp or a mastoid."""
        return self.kind in ("eeg", "mastoid")


def describe_channels(
    labels: Sequence[str],
    types: Sequence[str] | None = None,
    positions: Mapping[str, Position] | None = None,
    bads: Sequence[str] = (),
    units: Sequence[str | None] = (),
) -> list[Channel]:
    """A channel for each label. The other arguments are what the file states.

    A 10-20 name is a place. Any other channel lies where the file puts it. Only if the file
    places none of a numbered cap is the cap guessed from its numbers.
    """
    stated_types = _stated_types(types or ["eeg"] * len(labels))
    stated_positions = positions or {}
    numbered = numbered_sites(labels)
    if numbered.keys() & stated_positions.keys():
        numbered = {label: Site(site.name, None) for label, site in numbered.items()}
    sites = [numbered.get(label) or _named_site(label) for label in labels]
    name_counts = Counter(site.name for site in sites)

    channels = []
    for label, site, stated_type in zip(labels, sites, stated_types, strict=True):
        name = site.name if name_counts[site.name] == 1 else label
        channel = Channel(
            name=name,
            kind=_kind(name, stated_type, is_numbered=label in numbered),
            position=site.position or stated_positions.get(label),
            bad=label in bads,
            label=label,
            assumed_cap=site.assumed_cap,
        )
        channels.append(channel)
    if len(units) == len(channels):
        channels = _exclude_by_unit(channels, [(unit or "").strip() for unit in units])
    return _exclude_unknown_names(channels)


def _stated_types(types: Sequence[str]) -> list[str]:
    types = [stated.lower() for stated in types]
    if "eeg" in types:
        return types
    # Some sidecars call every channel MISC.
    return ["eeg" if stated in _VAGUE_TYPES else stated for stated in types]


def _named_site(label: str) -> Site:
    name = standard_name(label)
    return Site(name, template().get(name))


def _kind(name: str, stated_type: str, is_numbered: bool) -> str:
    """A channel is EEG only if neither its stated type nor its name says otherwise."""
    if stated_type == "eeg":
        return "eeg" if is_numbered else kind_of(name)
    if "eog" in stated_type:
        return "eog"
    if stated_type == "emg":
        return "emg"
    if stated_type in ("stim", "trig"):
        return "stim"
    kind_by_name = kind_of(name)
    return "other" if kind_by_name == "eeg" else kind_by_name


def as_not_eeg(channels: Sequence[Channel], rows: Collection[int]) -> list[Channel]:
    """The channels, with the EEG channels among `rows` changed to the kind `other`."""
    return [
        replace(channel, kind="other") if row in rows and channel.kind == "eeg" else channel
        for row, channel in enumerate(channels)
    ]


def _exclude_by_unit(channels: list[Channel], units: list[str]) -> list[Channel]:
    """A channel with no position is no EEG if it states a unit such as deg/s.

    Where no channel states a voltage, the commonest unit, such as `counts`, is that of the EEG.
    """
    eeg_units = [unit for unit, one in zip(units, channels, strict=True) if one.kind == "eeg"]
    accepted = {unit for unit in eeg_units if _VOLTAGE.fullmatch(unit)}
    accepted = accepted or {unit for unit, _ in Counter(eeg_units).most_common(1)}
    rows = [
        row
        for row, unit in enumerate(units)
        if unit not in (*accepted, *_UNSTATED) and channels[row].position is None
    ]
    return as_not_eeg(channels, rows)


def _exclude_unknown_names(channels: list[Channel]) -> list[Channel]:
    """Where most channels have a position, or else an electrode's number, the rest are no EEG."""
    eeg = {row for row, channel in enumerate(channels) if channel.kind == "eeg"}
    placed = {row for row in eeg if channels[row].position is not None}
    numbered = {row for row in eeg if is_electrode(channels[row].label)}
    for electrodes in (placed, placed | numbered):
        if len(electrodes) > len(eeg) / 2:
            return as_not_eeg(channels, eeg - electrodes)
    return channels


def find_channel(channels: Sequence[Channel], name: str) -> int | None:
    """The row of a channel, by its standard name or its label, in any case."""
    return find_channels(channels, [name])[0]


def find_channels(channels: Sequence[Channel], names: Sequence[str]) -> list[int | None]:
    """`find_channel` for each name. Of channels with the same name, the first is found."""
    last_first = list(enumerate(channels))[::-1]
    by_name = {channel.name.lower(): row for row, channel in last_first}
    by_label = {channel.label.lower(): row for row, channel in last_first}

    def row_of(name: str) -> int | None:
        for rows, key in ((by_name, name), (by_label, name), (by_name, BANK_PREFIX + name)):
            if key.lower() in rows:
                return rows[key.lower()]
        return by_name.get(standard_name(name).lower())

    return [row_of(name) for name in names]


def refuse_banks_as_sites(
    channels: Sequence[Channel],
    names: Sequence[str],
    positions: Sequence[Position | None],
    origin: str,
) -> None:
    """Refuse to give a BioSemi bank's C3 to a model whose C3, by its position, is the 10-20 one."""
    recorded = {channel.name for channel in channels}
    mistaken = [
        name
        for name, position in zip(names, positions, strict=True)
        if BANK_PREFIX + name in recorded and position == template()[name]
    ]
    if mistaken:
        raise UserError(
            f"{origin} numbers its electrodes by BioSemi's banks, so its {listing(mistaken)} are "
            "not the 10-20 sites that the model reads. Train a model on this cap."
        )
