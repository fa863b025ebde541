"""Rules such as `correct=1`, which choose trials (`data.filter`) or a log's rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.errors import UserError
from rtlab.tables.matching import matches
from rtlab.tables.rows import MISSING_WORDS
from rtlab.tables.table import Table

_RULE = re.compile(r"(?P<column>.+?)\s*(?P<sign>!=|==?)\s*(?P<values>.*)")
_SYNONYMS = {"1": "true", "0": "false", "true": "1", "false": "0"}


@dataclass(frozen=True)
class Ruling:
    """What a rule says of a table."""

    passes: np.ndarray  # for each row
    value_occurs: bool  # if no row has the rule's value, it may be misspelt


def apply_rule(rule: str, table: Table, setting: str) -> Ruling:
    """Apply `column=a`, `column=a|b` or `column!=a`. No value at all stands for an empty cell."""
    parts = _RULE.fullmatch(rule)
    if not parts:
        raise UserError(
            f"{setting}: {rule!r} is no rule. Write COLUMN=VALUE, COLUMN=A|B or COLUMN!=VALUE."
        )
    cells = table[table.find(parts["column"], setting)]
    has_value = np.zeros(len(cells), bool)
    for value in parts["values"].split("|"):
        has_value |= _holds(cells, value)
    passes = ~has_value if parts["sign"] == "!=" else has_value
    return Ruling(passes, bool(has_value.any()))


def _holds(cells: pd.Series, value: str) -> np.ndarray:
    if value.casefold() in MISSING_WORDS:  # a table holds `None` and its like as empty cells
        return (cells == "").to_numpy() | matches(cells, value)
    synonym = _SYNONYMS.get(value.casefold(), value)
    return matches(cells, value) | matches(cells, synonym)


def overlay(tables: Sequence[Table]) -> Table:
    """Tables of the same trials as one. Each cell comes from the first that has a value for it."""
    columns: dict[str, np.ndarray] = {}
    for table in tables:
        for name in table.columns:
            values = table[name].to_numpy(str)
            earlier = columns.get(name, values)
            columns[name] = np.where(earlier != "", earlier, values)
    return Table(tables[0].origin, pd.DataFrame(columns))
