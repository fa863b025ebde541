"""Tables for people to read: as cells for a page or a terminal, as Markdown, and as CSV.

Names of subjects, files and markers come from the user's data, and stay text in every form.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rtlab.evaluation.wording import number
from rtlab.runtime.files import write_text

_MARKDOWN_SYNTAX = "\\|<>*`[]&"
_MORE_P_VALUES = ("p_corrected", "p_vs_first", "p_combined")  # than `number` knows
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet runs a cell that starts so


@dataclass(frozen=True)
class Table:
    """Cells that are ready to show. Each row has a cell for each name in `header`."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Table":
        """A frame's cells, each number at the precision that suits its column."""
        rows = []
        for record in frame.to_dict("records"):
            rows.append([_cell(value, column) for column, value in record.items()])
        return cls(list(frame.columns), rows)

    def markdown(self) -> str:
        """The text of a pipe table, with a newline at its end."""
        rule = "|---" * len(self.header) + "|"
        lines = [_markdown_row(self.header), rule]
        lines += [_markdown_row(row) for row in self.rows]
        return "\n".join(lines) + "\n"


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Save a frame without its index.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """
    frame = frame.copy()
    text_columns = frame.select_dtypes(exclude=["number", "bool"]).columns
    for column in text_columns:
        frame[column] = frame[column].map(_never_a_formula)
    frame = frame.rename(columns=_never_a_formula)
    write_text(path, frame.to_csv(index=False, lineterminator="\n"))


def _cell(value: object, column: str) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return value
    if column in _MORE_P_VALUES:
        return number(value, "p_value")
    return number(value, column)


def _markdown_row(cells: Sequence[object]) -> str:
    texts = [_markdown_text(cell) for cell in cells]
    return "| " + " | ".join(texts) + " |"


def _markdown_text(cell: object) -> str:
    """A cell on one line, with a backslash before all that Markdown would act on."""
    one_line = " ".join(str(cell).split())
    escapes = {ord(character): "\\" + character for character in _MARKDOWN_SYNTAX}
    return one_line.translate(escapes)


def _never_a_formula(value: object) -> object:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value
    return value
