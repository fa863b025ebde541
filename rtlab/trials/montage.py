"""From a recording's channels to a model's: pick, order, rebuild and re-reference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtlab.errors import UserError, listing
from rtlab.io.recordings.channels import Channel, find_channel, nearest_weights
from rtlab.io.recordings.units import UV_PER_V


@dataclass(frozen=True)
class Montage:
    """How to get a model's channels from a recording."""

    rows: list[int]  # of the recording, to be read
    matrix: np.ndarray | None  # (model's channels, rows); None where the rows are those channels

    def apply(self, volts: np.ndarray) -> np.ndarray:
        """From (rows, samples) in volts to a new (channels, samples) array in µV, as float32."""
        microvolts = np.multiply(volts, UV_PER_V, dtype=np.float32)
        if self.matrix is None:
            return microvolts
        return self.matrix @ microvolts


def make_montage(
    channels: Sequence[Channel], names: Sequence[str], reference: Sequence[str], label: str
) -> Montage:
    """Pick and order `names`, rebuild those marked bad, and subtract the mean of `reference`."""
    rows = channel_rows(channels, names, label, "the model")
    if not reference and not any(channels[row].bad for row in rows):
        return Montage(rows, None)

    matrix = _weights(channels, rows, label)
    if list(reference) == ["average"]:
        matrix -= matrix.mean(axis=0)
    elif reference:
        reference_rows = channel_rows(channels, reference, label, "preprocess.reference")
        matrix -= _weights(channels, reference_rows, label).mean(axis=0)
    weighted_rows = np.flatnonzero(matrix.any(axis=0)).tolist()
    rows_to_read = sorted({*weighted_rows, *rows})
    return Montage(rows_to_read, matrix[:, rows_to_read].astype(np.float32))


def channel_rows(
    channels: Sequence[Channel], names: Sequence[str], label: str, wanted_by: str
) -> list[int]:
    """The row of each name, or an error that says who wants the missing ones."""
    rows = [find_channel(channels, name) for name in names]
    missing = [name for name, row in zip(names, rows, strict=True) if row is None]
    if missing:
        noun = "channel" if len(missing) == 1 else "channels"
        raise UserError(
            f"{label} lacks the {noun} {listing(missing, 30)}, which {wanted_by} needs. "
            f"It has: {listing((channel.name for channel in channels), 40)}."
        )
    return [row for row in rows if row is not None]


def _weights(channels: Sequence[Channel], rows: Sequence[int], label: str) -> np.ndarray:
    """(rows, channels): a good channel is itself, and a bad one a mean of its good neighbours."""
    good_positions = [ch.position if ch.kind == "eeg" and not ch.bad else None for ch in channels]
    weights = np.eye(len(channels))[list(rows)]
    for index, row in enumerate(rows):
        channel = channels[row]
        if not channel.bad:
            continue
        if not channel.position or not any(good_positions):
            raise UserError(
                f"{label} marks {channel.name} as bad, and no position is known to rebuild it from."
            )
        weights[index] = nearest_weights(channel.position, good_positions)
    return weights
