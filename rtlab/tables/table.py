"""A table of text that knows its file, so that an error can name the line."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rtlab.errors import UserError, did_you_mean, listing
from rtlab.tables.numbers import parse_numbers

NO_ROW = -1  # as a position, it asks `Table.take` for an empty row


def column_key(name: object) -> str:
    """A column's name without regard to case, spaces, hyphens and underscores."""
    folded = unicodedata.normalize("NFKC", str(name)).strip().casefold()
    return re.sub(r"[\s_-]+", "_", folded).strip("_")


def numbered(n_columns: int) -> list[str]:
    """The keys of columns that have no names: "1", "2" and so on."""
    return [str(number) for number in range(1, n_columns + 1)]


@dataclass(frozen=True)
class Table:
    """Cells of trimmed text, with "" where a value is missing."""

    origin: str  # the file, as a message names it
    cells: pd.DataFrame  # columns are named by `column_key`, and rows by their line in the file
    labels: Mapping[str, str] = field(default_factory=dict)  # each column as the file spells it
    units: Mapping[str, str] = field(default_factory=dict)  # of the columns that state one

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __getitem__(self, column: str) -> pd.Series:
        return self.cells[column]

    @property
    def columns(self) -> list[str]:
        """The columns' keys, in the file's order."""
        return list(self.cells.columns)

    def find(self, name: str, setting: str) -> str:
        """The key of the column that the user named in `setting`, or an error that lists all.

        Where columns have no names, their keys are their numbers from 1, as in `numbered`.
        """
        key = column_key(name)
        if key not in self:
            raise UserError(
                f"{setting}: {self.origin} has no column {name!r}."
                f"{did_you_mean(key, self.columns)} Its columns: {listing(self.columns, 30)}."
            )
        return key

    def numbers(self, column: str) -> np.ndarray:
        """A column as floats, NaN where it is empty. What is no number is refused by its line."""
        return parse_numbers(self.cells[column], self.origin)

    def where(self, chosen: np.ndarray | pd.Series) -> "Table":
        """The rows at which `chosen` is true."""
        return replace(self, cells=self.cells[chosen])

    def take(self, positions: np.ndarray) -> "Table":
        """The rows at `positions`, counted from 0, and an empty row for each NO_ROW."""
        empty_row = pd.DataFrame("", index=[0], columns=self.cells.columns)
        with_empty_last = pd.concat([self.cells, empty_row])
        return replace(self, cells=with_empty_last.iloc[positions])
