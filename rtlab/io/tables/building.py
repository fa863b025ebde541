"""From cells of text to a Table: its names, its units and the rows that hold data."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from rtlab.errors import UserError
from rtlab.io.tables.layout import (
    HEAD_LINES,
    MISSING_WORDS,
    is_data_row,
    is_number,
    is_units_row,
    unit_in,
)
from rtlab.io.tables.table import REPEAT_MARK, Table, column_key, numbered

_COMMENT = r"```|#(?!N/A$|[A-Z/0]+[!?]$)"  # but not a spreadsheet's error, such as #N/A or #DIV/0!
_POSSIBLE_CONDITIONS = ("none", "null")  # as in a cueing task, and in a design with null events
_SUMMARY = (
    r"((grand|overall|group)[ _]?)?"
    r"(totals?|sum|means?|average|avg|median|overall|sd|stdev|sem|gesamt|summe|mittelwert):?"
)
_LATER_SUMMARY = (
    r"min|max|n|count|std|se|all"  # which may also be a name, so only below another summary
)
_MOST_SUMMARY_ROWS = 10


def table_of_cells(cells: pd.DataFrame, origin: str, holds_events: bool = False) -> Table:
    """The table in cells of text that begin with the header, if there is one.

    The columns of `cells` are numbered from 0, and its index is each row's line in the file.
    In a table that `holds_events`, `none` among other names is a name, and no missing value.
    """
    cells = _without_comments(_trimmed(cells))
    if cells.empty:
        raise UserError(f"{origin} is empty. It needs a header row.")

    labels, body = _split_header(cells)
    _refuse_unnamed_values(body, labels, origin)
    units, body = _split_units(_without_summary(body[labels.index]))
    return table_of_columns(body, origin, labels.tolist(), labels.tolist(), units, holds_events)


def table_of_columns(
    cells: pd.DataFrame,
    origin: str,
    names: Sequence[str],
    labels: Sequence[str],
    units: Sequence[str],
    holds_events: bool = False,
) -> Table:
    """The table of trimmed cells, with a name, a label and a unit or "" for each column."""
    cells = _blank_where_missing(cells, holds_events)
    keys = _distinct_keys(cells, names, origin)
    return Table(
        origin=origin,
        cells=cells.iloc[:, list(keys)].set_axis(list(keys.values()), axis=1),
        labels={key: labels[position] for position, key in keys.items()},
        units={key: units[position] for position, key in keys.items() if units[position]},
    )


def _trimmed(cells: pd.DataFrame) -> pd.DataFrame:
    """Without the spaces around each value, and without empty rows."""
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    has_values = (cells != "").any(axis=1)
    return cells[has_values]


def _without_comments(cells: pd.DataFrame) -> pd.DataFrame:
    if cells.empty:
        return cells
    starts_as_comment = cells.iloc[:, 0].str.match(_COMMENT)
    has_more_values = (cells.iloc[:, 1:] != "").any(axis=1)
    return cells[~starts_as_comment | has_more_values]


def _split_header(cells: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """The label of each column that has one, and the rows. Without a header, they are numbered."""
    first_row, *rows_below = cells.head(HEAD_LINES).to_numpy().tolist()
    if is_data_row(first_row, rows_below):
        is_used = (cells != "").any().to_numpy()
        n_columns = is_used.nonzero()[0][-1] + 1
        return pd.Series(numbered(n_columns), cells.columns[:n_columns]), cells

    header = cells.iloc[0]
    differs_from_header = (cells != header).any(axis=1)  # it repeats where two files were joined
    return header[header != ""], cells[differs_from_header]


def _without_summary(body: pd.DataFrame) -> pd.DataFrame:
    """Without last rows such as `Mean`, which people add in a spreadsheet.

    Such a word may also be a stimulus. So it must stand below a number, or be new in a column
    whose values all repeat, as subjects do; or its row must lack a value that all others have.
    """
    if body.empty:
        return body
    may_be_label = body.iloc[-1].str.lower().str.fullmatch(f"{_SUMMARY}|{_LATER_SUMMARY}")
    for column in body.columns[may_be_label.to_numpy(bool)]:
        words = body[column].iloc[-_MOST_SUMMARY_ROWS:].str.lower()
        may_be_summary = words.str.fullmatch(f"{_SUMMARY}|{_LATER_SUMMARY}")[::-1].cummin()[::-1]
        n_summaries = int((may_be_summary & words.str.fullmatch(_SUMMARY)).cummax().sum())
        if n_summaries in (0, len(body)):
            continue
        trials, summaries = body.iloc[:-n_summaries], body.iloc[-n_summaries:]
        lacks_a_value = ((trials != "").all() & (summaries == "").all()).any()
        is_single = ~body[column].duplicated(keep=False)
        is_new_group = is_single.iloc[-n_summaries:].all() and is_single.sum() == n_summaries
        if lacks_a_value or is_new_group or is_number(trials[column].iloc[-1]):
            return trials
    return body


def _split_units(body: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
    """Each column's unit or "", and the rows without a row of units."""
    rows = body.head(HEAD_LINES).to_numpy().tolist()
    if not rows or not is_units_row(rows[0], rows[1:]):
        return [""] * body.shape[1], body
    differs_from_units = (body != body.iloc[0]).any(axis=1)
    return [unit_in(cell) for cell in rows[0]], body[differs_from_units]


def _refuse_unnamed_values(body: pd.DataFrame, labels: pd.Series, origin: str) -> None:
    past_the_header = body.loc[:, body.columns > labels.index[-1]]
    is_too_long = (past_the_header != "").any(axis=1)
    if is_too_long.any():
        raise UserError(
            f"{origin}, line {is_too_long.idxmax()}: more values than the header has names. "
            "Quote values that hold the delimiter, such as decimal commas."
        )


def _distinct_keys(cells: pd.DataFrame, names: Sequence[str], origin: str) -> dict[int, str]:
    """The key of each column by its position. Columns that share a name are `rt@1` and `rt@2`.

    If they also hold the same values, there is no choice to make, and only the first is kept.
    """
    positions_of_key = defaultdict(list)
    for position, name in enumerate(names):
        positions_of_key[column_key(name)].append(position)

    keys = {}
    for key, (first, *others) in positions_of_key.items():
        if all(cells.iloc[:, first].equals(cells.iloc[:, other]) for other in others):
            keys[first] = key
            continue
        for count, position in enumerate([first, *others], start=1):
            keys[position] = f"{key}{REPEAT_MARK}{count}"
    if len(set(keys.values())) < len(keys):
        raise UserError(f"{origin} has columns whose names cannot be told apart. Rename them.")
    return dict(sorted(keys.items()))


def _blank_where_missing(cells: pd.DataFrame, holds_events: bool) -> pd.DataFrame:
    def is_missing(column: pd.Series) -> pd.Series:
        words = column.str.lower()
        has_no_value = words.isin(MISSING_WORDS)
        if holds_events and not all(map(is_number, column[~has_no_value].unique())):
            return has_no_value & ~words.isin(_POSSIBLE_CONDITIONS)
        return has_no_value

    return cells.mask(cells.apply(is_missing).astype(bool), "")
