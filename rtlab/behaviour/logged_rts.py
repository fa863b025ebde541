"""The RTs in a column, and the unit that they are in."""

import re
from dataclasses import dataclass

import numpy as np

from rtlab.errors import UserError
from rtlab.tables.table import Table

_MS_PER_UNIT = {"s": 1000, "ms": 1}
_SPELLINGS = {"s": r"s|secs?|seconds?", "ms": r"ms|msecs?|millis(econds?)?"}
# A median RT between these two could be in either unit.
_LARGEST_MEDIAN_IN_S = 10
_SMALLEST_MEDIAN_IN_MS = 50


@dataclass(frozen=True)
class LoggedRts:
    """The RTs of a column."""

    rt_ms: np.ndarray  # for each row; NaN for no response
    notes: tuple[str, ...] = ()  # how their unit was found


def logged_rts(table: Table, column: str, rt_unit: str) -> LoggedRts:
    """Read a column of RTs. Zero or less is no response. `rt_unit` is `data.rt_unit`."""
    values = table.numbers(column)
    is_response = np.isfinite(values) & (values > 0)
    values = np.where(is_response, values, np.nan)
    if not is_response.any():
        return LoggedRts(values)
    if rt_unit == "auto":
        unit, evidence = _infer_unit(table, column, float(np.nanmedian(values)))
    else:
        unit, evidence = rt_unit, "data.rt_unit"
    unit_note = f"RTs in {column} are read as {unit}, by {evidence}."
    return LoggedRts(values * _MS_PER_UNIT[unit], (unit_note,))


def _infer_unit(table: Table, column: str, median: float) -> tuple[str, str]:
    """The unit and what shows it. A stated unit that the size contradicts is refused."""
    stated = _stated_unit(table, column)
    by_size = _unit_by_size(median)
    if stated and by_size in (stated, None):
        return stated, "its sidecar" if table.units.get(column) else "its name"
    if by_size and not stated:
        return by_size, "its size"
    claim = f"is said to be in {stated}, but has" if stated else "has"
    raise UserError(
        f"{table.origin}: {column} {claim} a median of {median:g}, so its unit is unclear. "
        "Add data.rt_unit=s or data.rt_unit=ms."
    )


def _stated_unit(table: Table, column: str) -> str | None:
    """From the table's description, or else from the end of a name such as `rt_ms` or `rt (s)`."""
    last_word = re.split(r"[_(\[.]", column.rstrip(")]"))[-1]
    statement = table.units.get(column, "").casefold() or last_word
    for unit, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, statement):
            return unit
    return None


def _unit_by_size(median: float) -> str | None:
    if median < _LARGEST_MEDIAN_IN_S:
        return "s"
    if median > _SMALLEST_MEDIAN_IN_MS:
        return "ms"
    return None
