"""Each row's number, time, foreperiod and RT."""

from dataclasses import dataclass

import numpy as np

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.logs.logged_rts import logged_rts
from rtlab.io.recordings.clock import MS_PER_S
from rtlab.io.tables.table import Table
from rtlab.trials.stimuli import RT_DECIMALS
from rtlab.trials.tabular.layout import Layout


@dataclass(frozen=True)
class RowValues:
    """What is read from whole columns of one table: a value a row, NaN where it is unknown."""

    block: np.ndarray
    trial: np.ndarray
    onset_s: np.ndarray
    wait_s: np.ndarray
    rt_ms: np.ndarray
    notes: tuple[str, ...]


def read_values(table: Table, layout: Layout, data: Data) -> RowValues:
    """Read the columns that `layout` names."""
    unknown = np.full(len(table), np.nan)

    def numbers(column: str | None) -> np.ndarray:
        """A column that nobody asked for may hold anything, so text in it is no error."""
        try:
            return table.numbers(column) if column else unknown
        except UserError:
            return unknown

    rt_ms = unknown
    notes = [layout.in_words()]
    if layout.rt:
        logged = logged_rts(table, layout.rt, data.rt_unit)
        rt_ms = logged.rt_ms.round(RT_DECIMALS)
        notes += logged.notes

    is_in_ms = str(layout.foreperiod).endswith("_ms")
    return RowValues(
        block=numbers(layout.block),
        trial=numbers(layout.trial),
        onset_s=numbers(layout.onset),
        wait_s=numbers(layout.foreperiod) / (MS_PER_S if is_in_ms else 1),
        rt_ms=rt_ms,
        notes=tuple(notes),
    )
