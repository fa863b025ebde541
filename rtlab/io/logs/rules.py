"""Rules such as `correct=1`, which choose trials (`data.filter`) or a log's rows."""

import operator
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.errors import UserError
from rtlab.io.recordings.subjects import subject_key
from rtlab.io.tables.layout import MISSING_WORDS
from rtlab.io.tables.matching import is_number, matches
from rtlab.io.tables.table import Table

_RULE = re.compile(r"(?P<column>.+?)\s*(?P<sign>!=|[<>]=?|==?)\s*(?P<values>.*)")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SYNONYMS = {"1": "true", "0": "false", "true": "1", "false": "0"}
_PLAIN_VALUE = re.compile(r"[^|*\n]*")  # which a rule would not read as a pattern
_MOST_VALUES_TRIED = 8  # the commonest of a column
_FEWEST_ANSWERED = 0.25


@dataclass(frozen=True)
class RuleResult:
    """What a rule says of a table."""

    passes: np.ndarray  # for each row
    value_occurs: bool  # if no row has the rule's value, it may be misspelt


def apply_rule(rule: str, table: Table, setting: str) -> RuleResult:
    """Apply `column=a`, `column=a|b`, `column!=a`, or a comparison such as `column>=3`.

    No value at all stands for an empty cell, which passes no comparison.
    """
    parts = _parts(rule, setting)
    column = ruled_column(rule, table, setting)
    if parts["sign"] in _COMPARISONS:
        limit = float(parts["values"].replace(",", "."))
        return RuleResult(
            _COMPARISONS[parts["sign"]](table.numbers(column), limit), value_occurs=True
        )

    cells = table[column]
    has_value = np.zeros(len(cells), bool)
    for value in parts["values"].split("|"):
        has_value |= _holds(cells, value)
        if column == "subject":  # sub-01, P01 and 1 are one person
            has_value |= (cells.map(subject_key) == subject_key(value)).to_numpy(bool)
        if column == "session":
            has_value |= _holds(cells, value.removeprefix("ses-"))
    passes = ~has_value if parts["sign"] == "!=" else has_value
    return RuleResult(passes, bool(has_value.any()))


def passes_all(rule_results: Iterable[RuleResult], row_count: int) -> np.ndarray:
    """For each row, whether it passes every rule. Without a rule, all do."""
    passes = np.ones(row_count, bool)
    for result in rule_results:
        passes &= result.passes
    return passes


def ruled_column(rule: str, table: Table, setting: str) -> str:
    """The key of the column that a rule is about."""
    return table.find(_parts(rule, setting)["column"], setting)


def asks_for_empty(rule: str, setting: str) -> bool:
    """Whether a rule is about cells without a value, as `group!=` is."""
    values = _parts(rule, setting)["values"].split("|")
    return any(not value or value.casefold() in MISSING_WORDS for value in values)


def _parts(rule: str, setting: str) -> re.Match[str]:
    parts = _RULE.fullmatch(rule)
    if not parts or (parts["sign"] in _COMPARISONS and not is_number(parts["values"])):
        raise UserError(
            f"{setting}: {rule!r} is no rule. "
            "Write COLUMN=VALUE, COLUMN=A|B, COLUMN!=VALUE or COLUMN>NUMBER."
        )
    return parts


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


def rules_that_leave(log: Table, n_rows: int, has_rt: np.ndarray | None) -> list[str]:
    """The plainest rule for each set of `n_rows` rows that a rule can leave, the likeliest first.

    `has_rt` has a value a row. Rows that hardly have an RT, such as fixations, are no trials.
    """
    rules_by_rows: dict[bytes, str] = {}
    for rule, rows in sorted(_counted_rules(log, n_rows), key=lambda entry: _rule_rank(entry[0])):
        if has_rt is None or has_rt[rows].sum() > _FEWEST_ANSWERED * n_rows:
            rules_by_rows.setdefault(rows.tobytes(), rule)
    return list(rules_by_rows.values())


def _counted_rules(log: Table, n_rows: int) -> Iterator[tuple[str, np.ndarray]]:
    for column in log.columns:
        counts = log[column].value_counts().head(_MOST_VALUES_TRIED)
        for value, count in counts.items():
            if not _PLAIN_VALUE.fullmatch(str(value)):
                continue
            has_value = (log[column] == value).to_numpy()
            if count == n_rows and value:
                yield f"{column}={value}", has_value
            if count == len(log) - n_rows:
                yield f"{column}!={value}", ~has_value


def _rule_rank(rule: str) -> tuple[bool, bool, int]:
    """Rules with a word come before those with a number, and `=` before `!=`."""
    return is_number(rule.partition("=")[2]), "!=" in rule, len(rule)
