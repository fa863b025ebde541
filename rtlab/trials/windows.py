"""Which channels a model reads, and one window of them, cleaned with nothing but its own samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rtlab.errors import UserError, listing
from rtlab.recordings.channels import Channel, find_channel, nearest_weights
from rtlab.trials.scan import Scan

MAX_CHANNELS = 512


def _usable_eeg(channels: Sequence[Channel]) -> dict[str, Channel]:
    """The good channels, and the bad ones that can be rebuilt from them."""
    eeg = [channel for channel in channels if channel.kind == "eeg"]
    can_rebuild = any(channel.position and not channel.bad for channel in eeg)
    return {ch.name.lower(): ch for ch in eeg if not ch.bad or (ch.position and can_rebuild)}


def _rows(
    channels: Sequence[Channel], names: Sequence[str], label: str, wanted_by: str
) -> list[int]:
    rows = [find_channel(channels, name) for name in names]
    if missing := [name for name, row in zip(names, rows, strict=True) if row is None]:
        raise UserError(
            f"{label} lacks the channel{'s' * (len(missing) > 1)} {listing(missing, 30)}, which {wanted_by} needs. "
            f"It has: {listing((channel.name for channel in channels), 40)}."
        )
    return [row for row in rows if row is not None]


def choose_channels(
    scans: Sequence[Scan], names: Sequence[str] | None
) -> tuple[list[Channel], list[str]]:
    """The named channels, or else the EEG channels that every recording has; and notes on the others."""
    first, notes = scans[0].channels, []
    if names:
        for scan in scans[1:]:
            _rows(scan.channels, names, str(scan.source.path), "data.channels")
        chosen = [
            first[row]
            for row in dict.fromkeys(
                _rows(first, names, str(scans[0].source.path), "data.channels")
            )
        ]
    else:
        usable = [_usable_eeg(scan.channels) for scan in scans]
        chosen = [
            channel for name, channel in usable[0].items() if all(name in own for own in usable)
        ]
        every = {
            ch.name.lower(): ch.name for scan in scans for ch in scan.channels if ch.kind == "eeg"
        }
        if not chosen:
            odd = min(
                zip(scans, usable, strict=True),
                key=lambda pair: len(pair[1].keys() & usable[0].keys()),
            )[0]
            raise UserError(
                f"No EEG channel is in every recording. {odd.source.path} has "
                f"{listing(ch.name for ch in odd.channels)}. Name the channels with data.channels=[...], or "
                "narrow data.path."
            )
        if lost := [name for key, name in every.items() if not all(key in own for own in usable)]:
            notes.append(
                f"Left out, as some recordings lack them or mark them bad: {listing(lost, 20)}."
            )
    if len(chosen) > MAX_CHANNELS:
        raise UserError(
            f"There are {len(chosen)} channels, and the limit is {MAX_CHANNELS}. Set data.channels=[...]."
        )
    used = {channel.name for channel in chosen}
    if bad := [
        f"{ch.name} in {scan.source.name}"
        for scan in scans
        for ch in scan.channels
        if ch.bad and ch.name in used
    ]:
        notes.append(f"Marked bad, and rebuilt from their neighbours: {listing(bad, 6)}.")
    return chosen, notes


@dataclass(frozen=True)
class Montage:
    """The `rows` to read from a recording, and the (channels, rows) matrix that gives a model's channels."""

    rows: list[int]
    matrix: np.ndarray | None

    def apply(self, volts: np.ndarray) -> np.ndarray:
        """The rows in volts to the model's channels in µV, as float32."""
        microvolts = np.multiply(volts, 1e6, dtype=np.float32)
        return microvolts if self.matrix is None else self.matrix @ microvolts


def make_montage(
    channels: Sequence[Channel], names: Sequence[str], reference: Sequence[str], label: str
) -> Montage:
    """Pick and order `names`, rebuild those marked bad, and subtract the mean of `reference`."""
    good = [ch.position if ch.kind == "eeg" and not ch.bad else None for ch in channels]

    def weights(row: int) -> np.ndarray:
        channel = channels[row]
        if not channel.bad:
            return np.eye(1, len(channels), row)[0]
        if channel.position and any(good):
            return nearest_weights(channel.position, good)
        raise UserError(
            f"{label} marks {channel.name} as bad, and no position is known to rebuild it from."
        )

    rows = _rows(channels, names, label, "the model")
    if not reference and not any(channels[row].bad for row in rows):
        return Montage(rows, None)
    matrix = np.array([weights(row) for row in rows])
    if reference:
        sites = (
            rows
            if [*reference] == ["average"]
            else _rows(channels, reference, label, "preprocess.reference")
        )
        matrix -= np.mean([weights(row) for row in sites], axis=0)
    read = sorted({*np.flatnonzero(matrix.any(axis=0)).tolist(), *rows})
    return Montage(read, matrix[:, read].astype(np.float32))


@lru_cache(maxsize=8)
def _line_basis(length: int) -> np.ndarray:
    basis = np.full((2, length), length**-0.5, np.float32)
    basis[1] = (
        np.arange(1 - length, length, 2, dtype=np.float32) * (3 / (length**3 - length)) ** 0.5
    )
    return basis


def detrend(window: np.ndarray) -> np.ndarray:
    """Remove each channel's offset and linear trend, in place. A constant channel becomes exactly zero."""
    window -= window[:, :1].copy()
    basis = _line_basis(window.shape[1])
    window -= np.vecdot(window[:, None], basis) @ basis
    return window
