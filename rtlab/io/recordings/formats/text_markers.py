"""The markers of a signal in a text table, from its columns of codes, words or pulses."""

import numpy as np

from rtlab.io.recordings.formats.text_columns import (
    find_marker_columns,
    find_markers,
    numbers_or_nan,
)
from rtlab.io.recordings.placing import Placement
from rtlab.io.recordings.stim_channel import (
    ChannelMarkers,
    Levels,
    chosen_markers,
    holds_several_codes,
)
from rtlab.io.tables.table import Table


def choose_marker_columns(table: Table, stim_channel: str | None) -> tuple[list[str], list[str]]:
    """The columns of codes or words, and the chosen one whose pulses are added to them."""
    usual_columns = find_marker_columns(table)
    if not stim_channel:
        return usual_columns, []
    chosen = table.find(stim_channel, "data.stim_channel")
    levels = numbers_or_nan(table, chosen)
    holds_words = np.isnan(levels).all()
    if holds_words or holds_several_codes(levels):
        return [chosen], []
    return [column for column in usual_columns if column != chosen], [chosen]


def pulse_markers(
    table: Table, columns: list[str], sfreq: float, mask: int | None, origin: str
) -> ChannelMarkers:
    """The markers of columns that are read as a trigger channel or a photodiode is."""
    pulses = ChannelMarkers()
    for column in columns:
        levels = Levels(table.numbers(column), sfreq)
        pulses += chosen_markers(levels, table.labels[column], mask, origin)
    return pulses


def row_markers(
    table: Table, columns: list[str], onsets_s: np.ndarray, mask: int | None, taken: set[str]
) -> list[tuple[float, str]]:
    """The (onset in s, name) of the markers in all marker columns, given each row's onset.

    The codes that `data.stim_channel` has `taken` are left out.
    """
    markers = []
    for column in columns:
        prefix = f"{table.labels[column]}/" if len(columns) > 1 else ""
        for row, name in find_markers(table, column, mask):
            if name not in taken:
                markers.append((onsets_s[row], f"{prefix}{name}"))
    return markers


def find_row_onsets_s(
    is_sample: np.ndarray, times_s: np.ndarray | None, placement: Placement
) -> np.ndarray:
    """A marker's own row falls on the next sample; or by its time, if samples were lost there."""
    samples_before = np.cumsum(is_sample) - is_sample
    next_s = np.append(placement.samples, placement.n_samples)[samples_before] / placement.sfreq
    if times_s is None:
        return next_s
    earliest_s = np.append(0, placement.samples + 1)[samples_before] / placement.sfreq
    by_time_s = placement.timeline.onsets_of_stamps(times_s)
    return np.where(is_sample, next_s, np.fmin(np.maximum(by_time_s, earliest_s), next_s))
