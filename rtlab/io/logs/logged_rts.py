"""The RTs in a column, and the unit that they are in."""

import re
from dataclasses import dataclass

import numpy as np

from rtlab.errors import UserError
from rtlab.io.logs.timeouts import without_timeouts
from rtlab.io.tables.table import Table

TENTHS_OF_MS = "0.1ms"
_MS_PER_UNIT = {"s": 1000, "ms": 1, TENTHS_OF_MS: 0.1, "us": 0.001}
_SPELLINGS = {
    "s": r"s|secs?|seconds?",
    TENTHS_OF_MS: r"(0[.,]1|1/10)[ _]?ms|tenths([ _]of[ _](a[ _])?(ms|millisecond))?",
    "ms": r"ms|msecs?|millis(econds?)?",  # after the tenths, whose spellings end as it does
    "us": r"[uμ]s(ecs?)?|micros(econds?)?",
}
# A median RT between these two could be in either unit.
_LARGEST_MEDIAN_IN_S = 10
_SMALLEST_MEDIAN_IN_MS = 50
_SMALLEST_MEDIAN_IN_US = 50_000

_LEAST_RISING_SHARE = 0.85  # a clock may start anew with each block
_SHORTEST_TRIAL_S = 0.3
_FEWEST_DISTINCT_STEPS = 7
_STEP_DECIMALS = 6
_THOUSANDS = r"[1-9]\d?\.\d{3}"


@dataclass(frozen=True)
class LoggedRts:
    """The RTs of a column."""

    rt_ms: np.ndarray  # for each row; NaN for no response
    notes: tuple[str, ...] = ()  # how their unit was found, and which were timeouts


def logged_rts(table: Table, column: str, rt_unit: str) -> LoggedRts:
    """Read a column of RTs. Zero or less is no response, and nor is a timeout.

    `rt_unit` is `data.rt_unit`.
    """
    values = table.numbers(column)
    is_response = np.isfinite(values) & (values > 0)
    values = np.where(is_response, values, np.nan)
    if not is_response.any():
        return LoggedRts(values)
    _refuse_clock_times(table, column, values[is_response])
    _refuse_points_between_thousands(table, column, values)
    if rt_unit == "auto":
        unit, evidence = _infer_unit(table, column, float(np.nanmedian(values)))
    else:
        unit, evidence = rt_unit, "data.rt_unit"
    rt_ms, notes = without_timeouts(values * _MS_PER_UNIT[unit], f"in {column}", table)
    return LoggedRts(rt_ms, (f"RTs in {column} are read as {unit}, by {evidence}.", *notes))


def _refuse_clock_times(table: Table, column: str, values: np.ndarray) -> None:
    """Refuse values that rise by about a trial's length on each row, as a clock's readings do.

    RTs that were sorted rise too, but by steps that are tiny or very unequal.
    """
    steps = np.diff(values)
    if len(np.unique(steps.round(_STEP_DECIMALS))) < _FEWEST_DISTINCT_STEPS:
        return
    first, median, third = np.quantile(steps, [0.25, 0.5, 0.75])
    is_steady = median >= _SHORTEST_TRIAL_S and third - first < median
    if is_steady and np.mean(steps > 0) >= _LEAST_RISING_SHARE:
        raise UserError(
            f"{table.origin}: {column} rises from row to row ({values[0]:g}, {values[1]:g}, "
            f"{values[2]:g}, ...), so it holds the times of a clock that was not reset, and no "
            "RTs. Subtract each stimulus's onset on that clock (in PsychoPy, a column that ends "
            "in .started), or name another column in data.rt_column."
        )


def _refuse_points_between_thousands(table: Table, column: str, values: np.ndarray) -> None:
    """Refuse `1.250` among whole numbers of ms, as a German spreadsheet writes 1250."""
    is_fraction = table[column].str.contains(".", regex=False).to_numpy(bool) & np.isfinite(values)
    fractions = table[column][is_fraction]
    whole = values[~is_fraction & np.isfinite(values)]
    if fractions.empty or not len(whole) or not fractions.str.fullmatch(_THOUSANDS).all():
        return
    if values[is_fraction].max() < _SMALLEST_MEDIAN_IN_MS < np.median(whole):
        raise UserError(
            f"{table.origin}, line {fractions.index[0]}: {column} is {fractions.iloc[0]} among "
            f"values such as {whole[0]:g}, so its point may mark thousands. "
            "Save the column with no thousands separator."
        )


def _infer_unit(table: Table, column: str, median: float) -> tuple[str, str]:
    """The unit and what shows it. A stated unit that the size contradicts is refused."""
    stated = _stated_unit(table, column)
    by_size = _unit_by_size(median)
    looks_like = "ms" if stated == TENTHS_OF_MS else stated  # size cannot tell these two apart
    if stated and by_size in (looks_like, None):
        return stated, "its description" if table.units.get(column) else "its name"
    if by_size and not stated:
        return by_size, "its size"
    claim = f"is said to be in {stated}, but has" if stated else "has"
    raise UserError(
        f"{table.origin}: {column} {claim} a median of {median:g}, so its unit is unclear. "
        "Add data.rt_unit=s or data.rt_unit=ms (or 0.1ms, or us)."
    )


def _stated_unit(table: Table, column: str) -> str | None:
    """From a sidecar, a row of units or the program; else from a name such as `rt_ms`."""
    statement = table.units.get(column, "").casefold() or column.rstrip(")]")
    for unit, spelling in _SPELLINGS.items():
        if re.search(rf"(^|[_(\[.])({spelling})$", statement):
            return unit
    return None


def _unit_by_size(median: float) -> str | None:
    if median < _LARGEST_MEDIAN_IN_S:
        return "s"
    if median > _SMALLEST_MEDIAN_IN_US:
        return "us"
    if median > _SMALLEST_MEDIAN_IN_MS:
        return "ms"
    return None
