"""MNE's Epochs as a recording: laid end to end, with a break between each two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.recordings.clock import Span
from rtlab.recordings.from_mne.info import channels_of
from rtlab.recordings.recording import Events, Recording, array_reader
from rtlab.recordings.spans import marked_spans
from rtlab.tables.table import Table, column_key

if TYPE_CHECKING:
    from mne import BaseEpochs

_HALF_A_SAMPLE = 0.5
_AT_ZERO_SAMPLES = 0.501  # a marker this near time zero is at it: half a sample, and rounding
_NEVER_CUT = "IGNORED"  # in MNE's drop log, an event of a kind that was not asked for
_NOT_FROM_METADATA = ["onset", "marker"]


@dataclass(frozen=True)
class EpochMarker:
    """A marker within an epoch."""

    offset_s: float  # from the epoch's time zero
    name: str
    duration_s: float = 0.0


@dataclass(frozen=True)
class _Layout:
    """Where the epochs lie on the recording's clock."""

    sfreq: float
    n_epochs: int
    length: int  # the samples that each takes
    zero: int  # the sample of time zero within each

    def start(self, epoch: int) -> int:
        return epoch * self.length

    def zero_s(self, epoch: int) -> float:
        return (self.start(epoch) + self.zero) / self.sfreq

    def holds(self, offset_s: float) -> bool:
        """Whether the sample nearest to a time from zero is within the epoch."""
        sample = self.zero + offset_s * self.sfreq
        return -_HALF_A_SAMPLE <= sample < self.length - _HALF_A_SAMPLE


def from_epochs(
    epochs: "BaseEpochs", label: str, markers: Sequence[Sequence[EpochMarker]] | None = None
) -> Recording:
    """The epochs as one signal in memory. Their metadata become columns of the events.

    `markers` are each epoch's, for a format whose markers MNE loses. By default they are each
    epoch's own event and its annotations.
    """
    volts = epochs.get_data()
    n_epochs, _, n_times = volts.shape
    sfreq = float(epochs.info["sfreq"])
    zero = round(-epochs.tmin * sfreq)
    length = max(n_times, zero + 1)  # epochs may end just before their time zero
    layout = _Layout(sfreq, n_epochs, length, zero)

    spans = _breaks(layout)
    if markers is None:
        annotations = _annotations(epochs)
        markers = _after_own_events(epochs, annotations)
        spans += _annotated_spans(annotations, layout)

    return Recording(
        label=label,
        sfreq=sfreq,
        n_samples=n_epochs * length,
        channels=channels_of(epochs.info),
        read=array_reader(_end_to_end(volts, length)),
        events=_events(markers, epochs.metadata, layout, label),
        spans=spans,
        epoch_zeros_s=_zeros_s(layout),
        epochs_kept=_epochs_kept(epochs),
    )


def _epochs_kept(epochs: "BaseEpochs") -> list[bool] | None:
    """For each epoch that was cut, whether it is still there. Unknown if they were reordered."""
    cut = [event for event, reasons in enumerate(epochs.drop_log) if _NEVER_CUT not in reasons]
    is_kept = np.isin(cut, epochs.selection)
    if not np.array_equal(np.array(cut)[is_kept], epochs.selection):
        return None
    return is_kept.tolist()


def _end_to_end(volts: np.ndarray, length: int) -> np.ndarray:
    """(epochs, channels, times) as (channels, epochs × length), each epoch padded with NaN."""
    n_epochs, n_channels, n_times = volts.shape
    signal = np.full((n_channels, n_epochs, length), np.nan)
    signal[:, :, :n_times] = volts.transpose(1, 0, 2)
    return signal.reshape(n_channels, -1)


def _breaks(layout: _Layout) -> list[Span]:
    starts = [layout.start(epoch) for epoch in range(1, layout.n_epochs)]
    return [Span(start, start) for start in starts]


def _zeros_s(layout: _Layout) -> list[float]:
    """None for epochs that begin after their time zero, which would lie in another's samples."""
    if not layout.holds(0):
        return []
    return [layout.zero_s(epoch) for epoch in range(layout.n_epochs)]


def _annotations(epochs: "BaseEpochs") -> list[list[EpochMarker]]:
    by_epoch = []
    for annotations in epochs.get_annotations_per_epoch():
        markers = []
        for offset_s, duration_s, name, *_ in annotations:
            markers.append(EpochMarker(offset_s, str(name), duration_s))
        by_epoch.append(markers)
    return by_epoch


def _after_own_events(
    epochs: "BaseEpochs", annotations: list[list[EpochMarker]]
) -> list[list[EpochMarker]]:
    """For each epoch, the event that it was cut around, and then its annotations."""
    names = {code: name for name, code in epochs.event_id.items()}
    codes = epochs.events[:, 2]
    return [
        [EpochMarker(0.0, names[code]), *markers]
        for code, markers in zip(codes, annotations, strict=True)
    ]


def _annotated_spans(annotations: list[list[EpochMarker]], layout: _Layout) -> list[Span]:
    """The bad segments and breaks within the epochs, each cut to its epoch."""
    zero_in_epoch_s = layout.zero / layout.sfreq
    spans = []
    for epoch, markers in enumerate(annotations):
        if not markers:
            continue
        onsets_s = [marker.offset_s + zero_in_epoch_s for marker in markers]
        durations_s = [marker.duration_s for marker in markers]
        names = [marker.name for marker in markers]
        for span in marked_spans(onsets_s, durations_s, names, layout.sfreq):
            start = layout.start(epoch) + max(span.start, 0)
            stop = layout.start(epoch) + min(span.stop, layout.length)
            spans.append(Span(start, stop))
    return spans


def _events(
    markers: Sequence[Sequence[EpochMarker]],
    metadata: pd.DataFrame | None,
    layout: _Layout,
    origin: str,
) -> Events:
    """A row a marker. An epoch's metadata stand on the markers at its time zero."""
    placed = _place_markers(markers, layout)
    rows = placed[["onset", "marker"]].copy()
    if metadata is not None:
        metadata = metadata.reset_index(drop=True).rename(columns=column_key)
        for column in metadata.columns.difference(_NOT_FROM_METADATA):
            text_by_epoch = metadata[column].map(_as_text)
            rows[column] = placed["epoch"].map(text_by_epoch).where(placed["at_zero"], "")

    rows = rows.drop_duplicates().sort_values("onset", kind="stable", ignore_index=True)
    return Events(rows["onset"].to_numpy(float), Table(origin, rows.drop(columns="onset")))


def _place_markers(markers: Sequence[Sequence[EpochMarker]], layout: _Layout) -> pd.DataFrame:
    """The markers that lie within their epoch, with onsets in seconds on the recording's clock."""
    rows = []
    for epoch, epoch_markers in enumerate(markers):
        for marker in epoch_markers:
            at_zero = abs(marker.offset_s) * layout.sfreq <= _AT_ZERO_SAMPLES
            offset_s = 0.0 if at_zero else marker.offset_s
            if layout.holds(offset_s):
                rows.append((layout.zero_s(epoch) + offset_s, marker.name, epoch, at_zero))
    return pd.DataFrame(rows, columns=["onset", "marker", "epoch", "at_zero"])


def _as_text(value: object) -> str:
    return "" if pd.isna(value) else str(value)
