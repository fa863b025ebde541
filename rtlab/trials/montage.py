"""From a recording's channels to a model's: pick, order, interpolate and re-reference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtlab.config.signal import Preprocess
from rtlab.errors import UserError, listing
from rtlab.io.recordings.channels import (
    Channel,
    Position,
    find_channel,
    find_channels,
    nearest_weights,
)
from rtlab.io.recordings.units import UV_PER_V
from rtlab.trials.interpolation import spline_kernel, spline_precision, spline_weights

# A recording that lacks more of a model's channels than this is refused.
MAX_MISSING_SHARE = 0.5

# An electrode of another name this near (1.6 cm on an adult's head) stands for a missing one.
_SAME_SITE_DEG = 10


@dataclass(frozen=True)
class Montage:
    """How to get a model's channels from a recording."""

    rows: list[int]  # of the recording, to be read
    matrix: np.ndarray | None  # (model's channels, rows); None where the rows are those channels
    missing: tuple[str, ...] = ()  # the model's channels that the recording lacks
    marked_bad: tuple[str, ...] = ()  # those that it has, but marks as bad

    def apply(self, volts: np.ndarray) -> np.ndarray:
        """From (rows, samples) in volts to a new (channels, samples) array in µV, as float32."""
        microvolts = np.multiply(volts, UV_PER_V, dtype=np.float32)
        if self.matrix is None:
            return microvolts
        return self.matrix @ microvolts


def make_montage(
    channels: Sequence[Channel],
    names: Sequence[str],
    positions: Sequence[Position | None],
    settings: Preprocess,
    label: str,
) -> Montage:
    """Pick and order a model's channels, interpolate the bad and missing ones, and re-reference.

    Parameters
    ----------
    channels
        Those of the recording.
    names, positions
        Those of the model.
    settings
        Give the reference and the method of interpolation.
    label
        Names the recording in a refusal.
    """
    rows = find_channels(channels, names)
    wanted = [
        Channel(name, "eeg", position, bad=True) if row is None else channels[row]
        for name, position, row in zip(names, positions, rows, strict=True)
    ]
    missing = [channel for channel, row in zip(wanted, rows, strict=True) if row is None]
    _check_missing(missing, len(names), channels, label)
    measured_rows = [row for row in rows if row is not None]
    reference = settings.reference_channels
    if not (reference or settings.has_average_reference or any(ch.bad for ch in wanted)):
        return Montage(measured_rows, None)

    matrix = _weights(wanted, channels, settings, label)
    if settings.has_average_reference:
        matrix -= matrix.mean(axis=0)
    elif reference:
        reference_rows = channel_rows(channels, reference, label, "preprocess.reference")
        references = [channels[row] for row in reference_rows]
        matrix -= _weights(references, channels, settings, label).mean(axis=0)
    weighted_rows = np.flatnonzero(matrix.any(axis=0)).tolist()
    good_rows = [row for row in measured_rows if not channels[row].bad]
    rows_to_read = sorted({*weighted_rows, *good_rows})
    return Montage(
        rows=rows_to_read,
        matrix=matrix[:, rows_to_read].astype(np.float32),
        missing=tuple(channel.name for channel in missing),
        marked_bad=tuple(channels[row].name for row in measured_rows if channels[row].bad),
    )


def channel_rows(
    channels: Sequence[Channel], names: Sequence[str], label: str, wanted_by: str
) -> list[int]:
    """The row of each name, or an error that says who wants the missing ones."""
    rows = [find_channel(channels, name) for name in names]
    missing = [name for name, row in zip(names, rows, strict=True) if row is None]
    if missing:
        raise UserError(_lacks(missing, channels, label, wanted_by))
    return [row for row in rows if row is not None]


def can_interpolate_from(channel: Channel) -> bool:
    """Whether it is a good EEG channel with a known position."""
    return channel.kind == "eeg" and not channel.bad and channel.position is not None


def _lacks(names: Sequence[str], channels: Sequence[Channel], label: str, wanted_by: str) -> str:
    noun = "channel" if len(names) == 1 else "channels"
    return (
        f"{label} lacks the {noun} {listing(names, 30)}, which {wanted_by} needs. "
        f"It has: {listing((channel.name for channel in channels), 40)}."
    )


def _check_missing(
    missing: Sequence[Channel], n_wanted: int, channels: Sequence[Channel], label: str
) -> None:
    if not missing:
        return
    lacks = _lacks([channel.name for channel in missing], channels, label, "the model")
    sources = [channel.position for channel in channels if can_interpolate_from(channel)]
    targets = [channel.position for channel in missing]
    if not sources or None in targets:
        raise UserError(f"{lacks} Without their positions, channels cannot be interpolated.")
    nearest_cosines = (np.array(targets) @ np.array(sources).T).max(axis=1)
    n_uncovered = (nearest_cosines < np.cos(np.radians(_SAME_SITE_DEG))).sum()
    if n_uncovered > MAX_MISSING_SHARE * n_wanted:
        raise UserError(
            f"{lacks} That is {len(missing)} of {n_wanted}, and at most {MAX_MISSING_SHARE:.0%} "
            "are interpolated. Leave the recording out with data.exclude, or train on the "
            "channels that it has with data.channels."
        )


def _weights(
    wanted: Sequence[Channel], channels: Sequence[Channel], settings: Preprocess, label: str
) -> np.ndarray:
    """(wanted, channels): a good channel is itself, and a bad one is interpolated."""
    weights = np.zeros((len(wanted), len(channels)))
    source_rows = [row for row, channel in enumerate(channels) if can_interpolate_from(channel)]
    targets = {}
    for index, channel in enumerate(wanted):
        if not channel.bad:
            weights[index, channels.index(channel)] = 1
        elif channel.position and source_rows:
            targets[index] = channel.position
        else:
            raise UserError(
                f"{label} marks {channel.name} as bad, "
                "and no position is known to interpolate it from."
            )
    if not targets:
        return weights

    sources = [channels[row].position for row in source_rows]
    if settings.interpolation == "spline":
        precision = spline_precision(spline_kernel([*sources, *targets.values()]))
        interpolated = spline_weights(precision, np.arange(len(precision)) >= len(sources))
    else:
        interpolated = np.array([nearest_weights(target, sources) for target in targets.values()])
    weights[np.ix_(list(targets), source_rows)] = interpolated
    return weights
