"""A table of text that knows its file, so that an error can name the line."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rtlab.errors import UserError, did_you_mean, listing
from rtlab.io.tables.numbers import parse_numbers

NO_ROW = -1  # as a position, it asks `Table.take` for an empty row
REPEAT_MARK = "@"  # `rt@2` is the second column named `rt`; a setting can hold it unquoted
MAX_TABLE_MB = 500
BYTES_PER_MB = 1 << 20

_REPEAT = re.compile(rf"{REPEAT_MARK}2$")
_MOST_COLUMNS = 16_384  # as in Excel
_MOST_COLUMNS_LISTED = 30


def column_key(name: object) -> str:
    """A column's name without regard to case, spaces, hyphens and underscores."""
    folded = unicodedata.normalize("NFKC", str(name)).strip().casefold()
    return re.sub(r"[\s_-]+", "_", folded).strip("_")


def numbered(n_columns: int) -> list[str]:
    """The keys of columns that have no names: "1", "2" and so on."""
    return [str(number) for number in range(1, n_columns + 1)]


def choose_column(name: str, labels: Mapping[str, str], origin: str) -> str:
    """The one key of `labels` that a user's `name` stands for, as that key or as its label."""
    wanted = column_key(name)
    if wanted in labels:
        return wanted
    labelled = [key for key, label in labels.items() if column_key(label) == wanted]
    if len(labelled) == 1:
        return labelled[0]

    namesakes = [
        key for key in labels if key.startswith(wanted + REPEAT_MARK) or key.endswith(f".{wanted}")
    ]
    if len(namesakes) > 1:
        raise UserError(
            f"{origin} has more than one column named {name!r}. "
            f"Type the one that you mean; in the file's order, they are {listing(namesakes)}."
        )
    if list(labels) == numbered(len(labels)):
        raise UserError(
            f"{origin} has no column {name!r}. Its columns have no names, "
            f"so give one by its number, from 1 to {len(labels)}."
        )
    raise UserError(
        f"{origin} has no column {name!r}.{did_you_mean(wanted, namesakes or labels)} "
        f"Its columns: {listing(labels, _MOST_COLUMNS_LISTED)}."
    )


def refuse_oversized(n_rows: int, n_columns: int, most_cells: int, origin: str) -> None:
    """A small file can describe a vast table of empty cells, which must not be built."""
    if n_columns > _MOST_COLUMNS or n_rows * n_columns > most_cells:
        raise UserError(
            f"{origin} would be a table of {n_rows:,} rows and {n_columns:,} columns, "
            f"which is too large: the limits are {_MOST_COLUMNS:,} columns and {most_cells:,} "
            "cells. Save only the rows and columns that are needed."
        )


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
        labels = {key: self.labels.get(key, key) for key in self.columns}
        try:
            return choose_column(name, labels, self.origin)
        except UserError as error:
            raise UserError(f"{setting}: {error}") from None

    def refuse_repeats(self, columns: Sequence[str]) -> None:
        """Refuse a repeated name among columns that no setting chooses between."""
        repeats = [key for key in columns if _REPEAT.search(key)]
        if repeats:
            names = dict.fromkeys(self.labels.get(key, key) for key in repeats)
            raise UserError(
                f"{self.origin} has more than one column named {listing(names)}. "
                "Rename or remove one."
            )

    def numbers(self, column: str) -> np.ndarray:
        """A column as floats, NaN where it is empty. What is no number is refused by its line."""
        return parse_numbers(self.cells[column], self.origin)

    def where(self, chosen: np.ndarray | pd.Series) -> "Table":
        """The rows at which `chosen` is true."""
        return replace(self, cells=self.cells[chosen])

    def without(self, columns: Sequence[str]) -> "Table":
        """All rows, but not these columns."""
        return replace(self, cells=self.cells.drop(columns=list(columns)))

    def take(self, positions: np.ndarray) -> "Table":
        """The rows at `positions`, counted from 0, and an empty row for each NO_ROW."""
        empty_row = pd.DataFrame(
            "", index=pd.Index([0], name=self.cells.index.name), columns=self.cells.columns
        )
        with_empty_last = pd.concat([self.cells, empty_row])
        return replace(self, cells=with_empty_last.iloc[positions])
