"""The section that shows what ICA removed, so that a reader can see whether it was the eyes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.errors import counted
from rtlab.io.recordings.channels import Position
from rtlab.preprocessing.contract import CleaningLog
from rtlab.preprocessing.ica import OcularComponents
from rtlab.reporting.canvas import GREY, Chart, literal, new_figure
from rtlab.reporting.page import Section
from rtlab.reporting.scalp import scalp_map

_MAPS_PER_ROW = 6
_MAX_MAPS = 24  # four rows


@dataclass(frozen=True)
class _Component:
    """One removed component. `pattern`, of shape (channels,), is its weight at each position."""

    recording: str
    positions: Sequence[Position | None]
    pattern: np.ndarray


def ocular_section(cleaning: Mapping[str, CleaningLog]) -> Section | None:
    """The removed components' scalp patterns, or None if nothing was removed.

    `cleaning` maps a recording's name to its log.
    """
    ocular = {name: OcularComponents(**log.ocular) for name, log in cleaning.items() if log.ocular}
    components = []
    for recording, removed in ocular.items():
        for pattern in removed.patterns:
            components.append(_Component(recording, removed.positions, np.array(pattern)))
    if not components:
        return None

    component_count = counted(len(components), "component")
    recording_count = counted(len(ocular), "recording")
    text = f"ICA removed {component_count} from {recording_count}; up to {_MAX_MAPS} are drawn."
    figure = _scalp_patterns(components[:_MAX_MAPS])
    return Section("Ocular components", [text], {"ocular_components": figure})


def _scalp_patterns(components: Sequence[_Component]) -> Chart:
    """A map a component. ICA leaves sign and scale open, so each peak is scaled to +1."""
    rows = math.ceil(len(components) / _MAPS_PER_ROW)
    figure, axes = new_figure(_MAPS_PER_ROW, rows, height_in=1.65 * rows + 0.2)
    for axis in axes:
        axis.set_axis_off()

    for axis, component in zip(axes, components, strict=False):
        pattern = component.pattern
        peak = pattern[np.abs(pattern).argmax()]
        scaled = pattern / peak
        scalp_map(axis, [], component.positions, scaled, cmap="RdBu_r", vmin=-1, vmax=1, s=45)
        file_name = component.recording.rsplit("/", 1)[-1]
        axis.set_title(literal(file_name, max_length=24), fontsize=7, color=GREY)
    weights = [
        (number, component.recording, *(position or (np.nan,) * 3), weight)
        for number, component in enumerate(components, 1)
        for position, weight in zip(component.positions, component.pattern, strict=True)
    ]
    return Chart(
        figure, pd.DataFrame(weights, columns=["map", "recording", "x", "y", "z", "weight"])
    )
