"""Epochs as a recording: laid end to end, with a break between each two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.io.recordings import filters
from rtlab.io.recordings.channels import Channel
from rtlab.io.recordings.clock import Span, marked_spans
from rtlab.io.recordings.recording import Events, Recording, array_reader
from rtlab.io.tables.table import Table, column_key

_HALF_A_SAMPLE = 0.5
_AT_ZERO_SAMPLES = 0.501  # a marker this near time zero is at it: half a sample, and rounding
_NOT_FROM_METADATA = ["onset", "marker"]


@dataclass(frozen=True)
class EpochMarker:
    """A marker within an epoch."""

    offset_s: float  # from the epoch's time zero
    name: str
    duration_s: float = 0.0


@dataclass(frozen=True)
class Epoch:
    """A stretch of signal that was cut around an event."""

    volts: np.ndarray  # (channels, samples)
    zero: int  # the sample of time zero, which may lie outside it
    markers: Sequence[EpochMarker] = ()
    annotations: Sequence[EpochMarker] = ()  # markers that may stand for a bad segment or a break

    @property
    def length(self) -> int:
        """The samples that it takes. One that ends before its time zero is padded up to that."""
        return max(self.volts.shape[1], self.zero + 1)


def join_epochs(
    epochs: Sequence[Epoch],
    sfreq: float,
    channels: Sequence[Channel],
    label: str,
    metadata: pd.DataFrame | None = None,
) -> Recording:
    """The epochs as one signal in memory. `metadata` has a row an epoch, and joins the events."""
    *starts, n_samples = np.cumsum([0, *(epoch.length for epoch in epochs)]).tolist()
    signal = np.full((len(channels), n_samples), np.nan)
    spans = [Span.break_before(start) for start in starts[1:]]
    zeros_s = []
    for start, epoch in zip(starts, epochs, strict=True):
        signal[:, start : start + epoch.volts.shape[1]] = epoch.volts
        spans += _annotated_spans(epoch, start, sfreq)
        if epoch.zero >= 0:  # else it would lie in another epoch's samples
            zeros_s.append((start + epoch.zero) / sfreq)

    holding_response = (epoch.volts for epoch in epochs if 0 < epoch.zero < epoch.length - 1)
    return Recording(
        label=label,
        sfreq=sfreq,
        n_samples=n_samples,
        channels=channels,
        read=array_reader(signal),
        events=_events(_place_markers(epochs, starts, sfreq), metadata, label),
        spans=spans,
        epoch_zeros_s=zeros_s,
        filters=filters.of_epochs(holding_response),
    )


def _annotated_spans(epoch: Epoch, start: int, sfreq: float) -> list[Span]:
    """The bad segments and breaks within an epoch, cut to its length."""
    onsets_s = [marker.offset_s + epoch.zero / sfreq for marker in epoch.annotations]
    durations_s = [marker.duration_s for marker in epoch.annotations]
    names = [marker.name for marker in epoch.annotations]
    return [
        Span(start + max(span.start, 0), start + min(span.stop, epoch.length), span.is_break)
        for span in marked_spans(onsets_s, durations_s, names, sfreq)
    ]


def _place_markers(epochs: Sequence[Epoch], starts: list[int], sfreq: float) -> pd.DataFrame:
    """The markers that lie within their epoch, with onsets in seconds on the recording's clock."""
    rows = []
    for number, (start, epoch) in enumerate(zip(starts, epochs, strict=True)):
        zero_s = (start + epoch.zero) / sfreq
        for marker in (*epoch.markers, *epoch.annotations):
            at_zero = abs(marker.offset_s) * sfreq <= _AT_ZERO_SAMPLES
            offset_s = 0.0 if at_zero else marker.offset_s
            sample = epoch.zero + offset_s * sfreq
            if -_HALF_A_SAMPLE <= sample < epoch.length - _HALF_A_SAMPLE:
                rows.append((zero_s + offset_s, marker.name, number, at_zero))
    return pd.DataFrame(rows, columns=["onset", "marker", "epoch", "at_zero"])


def _events(placed: pd.DataFrame, metadata: pd.DataFrame | None, origin: str) -> Events:
    """A row a marker. An epoch's metadata stand on the markers at its time zero."""
    columns = {"onset": placed["onset"], "marker": placed["marker"]}
    if metadata is not None:
        metadata = metadata.reset_index(drop=True).rename(columns=column_key)
        for column in metadata.columns.difference(_NOT_FROM_METADATA):
            text_by_epoch = metadata[column].map(_as_text)
            columns[column] = placed["epoch"].map(text_by_epoch).where(placed["at_zero"], "")

    rows = pd.DataFrame(columns).drop_duplicates()
    rows = rows.sort_values("onset", kind="stable", ignore_index=True)
    return Events(rows["onset"].to_numpy(float), Table(origin, rows.drop(columns="onset")))


def _as_text(value: object) -> str:
    return "" if pd.isna(value) else str(value)
