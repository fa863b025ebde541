"""Which column of a table of markers holds their onsets, and in what unit."""

import re
from dataclasses import dataclass

import numpy as np

from rtlab.errors import UserError, listing
from rtlab.io.recordings.clock import MS_PER_S
from rtlab.io.tables.table import Table

_UNIT_SPELLINGS = {
    "seconds": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis(econds?)?",
    "samples": r"samples?|samps?|smp|points|pnts",
}
# The usual names without their unit, the clearest first. The last counts samples.
_SAMPLE_NAME = r"sample( (index|idx|number|num|nr|no))?|samples"
_ONSET_NAMES = (
    r"onsets?( ?time)?",
    r"((event|marker|trigger|start) ?)?(times?|time ?stamps?|latency|onset)|t|s(ec(ond)?s?)?|ms",
    _SAMPLE_NAME,
)


@dataclass(frozen=True)
class OnsetColumn:
    """A column of onsets, counted from the recording's first sample."""

    key: str
    unit: str  # "seconds", "ms" or "samples"

    def seconds(self, table: Table, sfreq: float) -> np.ndarray:
        """Its values in seconds, NaN where there is none."""
        units_per_s = {"seconds": 1, "ms": MS_PER_S, "samples": sfreq}
        return table.numbers(self.key) / units_per_s[self.unit]


def find_onset_column(table: Table) -> OnsetColumn:
    """The one column with the clearest of the usual names. It is in seconds unless it says not."""
    for usual_name in _ONSET_NAMES:
        keys = [key for key in table.columns if re.fullmatch(usual_name, _name_without_unit(key))]
        if len(keys) == 1:
            return OnsetColumn(keys[0], onset_unit(table, keys[0]))
        if keys:
            raise UserError(
                f"data.markers: in {table.origin}, the onsets may be in any of {listing(keys)}. "
                "Name the right column `onset`, or remove the others."
            )
    raise UserError(
        f"data.markers: {table.origin} has no column of onsets. "
        f"Its columns: {listing(table.columns)}. "
        "Name it `onset` for seconds, `onset_ms` or `sample`."
    )


def _words(key: str) -> list[str]:
    return re.findall(r"[^\W_]+", key)


def _unit_spelt(word: str) -> str | None:
    for unit, spelling in _UNIT_SPELLINGS.items():
        if re.fullmatch(spelling, word.casefold()):
            return unit
    return None


def _name_without_unit(key: str) -> str:
    """`onset` for `onset_ms`, `onset (s)` and `onset in samples`."""
    words = _words(key)
    if len(words) > 1 and _unit_spelt(words[-1]):
        words.pop()
    return " ".join(words).removesuffix(" in")


def onset_unit(table: Table, key: str) -> str:
    """From a row of units, or else from the column's name; seconds if neither says."""
    stated = table.units.get(key)
    if stated:
        unit = _unit_spelt(stated)
        if unit is None:
            raise UserError(
                f"In {table.origin}, {key} is in {stated!r}. "
                f"Give it in one of {listing(_UNIT_SPELLINGS)}."
            )
        return unit
    if re.fullmatch(_SAMPLE_NAME, _name_without_unit(key)):
        return "samples"
    return _unit_spelt(_words(key)[-1]) or "seconds"
