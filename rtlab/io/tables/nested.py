"""The table in nested data, as JSON and MATLAB files hold it.

Every vector, every field of a list of records and every column of a matrix is a column, wherever
it lies. Columns of one length are one table. Single values, such as settings, belong to none.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rtlab.errors import UserError, listing
from rtlab.io.tables.building import table_of_columns
from rtlab.io.tables.layout import HEAD_LINES, is_number, is_units_row, unit_in
from rtlab.io.tables.matlab import describe
from rtlab.io.tables.matlab_values import Unsupported
from rtlab.io.tables.table import Table, choose_column, column_key, numbered, refuse_oversized

Address = tuple[str, ...]  # the names that lead to a value, from the outside in

_FEWEST_ROWS = 2
_WIDEST_MATRIX = 1000  # a wider one is a signal or a picture
_MOST_CELLS = 10_000_000  # of a log: ten thousand trials of a thousand measures
_MOST_MEASURES_AS_ROWS = 12
_TRIALS_AS_COLUMNS = range(20, 5000)  # more are the samples of a signal
_MOST_LISTED_VALUES = 20  # in one cell; more are a trace or a picture
_AXES = 2
_LABELS = re.compile(r"label|name|col|head|var|field|key|legend|title", re.I)
_DEEPEST = 20  # levels that are searched


@dataclass(frozen=True)
class _Column:
    address: Address
    n_rows: int
    values: Mapping[int, Any] | Sequence[Any] | np.ndarray  # by row; records may lack a field
    unit: str = ""

    @property
    def label(self) -> str:
        return _text(".".join(self.address))

    def texts(self) -> list[str]:
        if isinstance(self.values, Mapping):
            return [_text(self.values.get(row)) for row in range(self.n_rows)]
        return [_text(value) for value in self.values]


def table_in(data: object, origin: str, column: str | None = None) -> Table:
    """The table that has `column`, or else the largest.

    A column is named by its own field, such as `rt`. Where fields share that name, it is named
    in full, such as `main.rt`.
    """
    try:
        is_chosen_by_number = column is not None and column.rpartition(".")[2].isdigit()
        return _table_in(data if is_chosen_by_number else _with_labels(data), origin, column)
    except RecursionError:
        raise UserError(f"{origin} is nested too deeply for a log. Save it as CSV.") from None


def _table_in(data: object, origin: str, column: str | None) -> Table:
    columns = [each for each in _find_columns(data, ()) if each.n_rows >= _FEWEST_ROWS]
    advice = _advice_on_objects(data)
    if not columns:
        raise UserError(
            f"{origin} has no table with a row a trial. It holds: {_contents(data)}.{advice}"
        )

    names = _names(columns)
    if column is None:
        cells_of_length: Counter[int] = Counter()
        for candidate in columns:
            cells_of_length[candidate.n_rows] += candidate.n_rows
        n_rows = cells_of_length.most_common(1)[0][0]
    else:
        labels = {name: candidate.label for name, candidate in zip(names, columns, strict=True)}
        try:
            n_rows = columns[names.index(choose_column(column, labels, origin))].n_rows
        except UserError as error:
            raise UserError(f"{error}{advice}") from None

    chosen = [index for index, candidate in enumerate(columns) if candidate.n_rows == n_rows]
    return _table([columns[i] for i in chosen], [names[i] for i in chosen], origin)


def _with_labels(value: object) -> object:
    """The value with each matrix as named columns, if a list of as many names lies beside it."""
    if not isinstance(value, dict):
        return value
    fields = {name: _with_labels(field) for name, field in value.items()}
    label_lists = {name: _labels(field) for name, field in value.items() if _LABELS.search(name)}
    for name, field in value.items():
        if isinstance(field, list) and field and _is_matrix(field):
            field = pd.DataFrame(field, dtype=object).to_numpy()
        if not isinstance(field, np.ndarray) or _items(field) is not None or field.ndim != _AXES:
            continue
        for columns in (field.T, field):
            fitting = [key for key, labels in label_lists.items() if len(labels) == len(columns)]
            if len(fitting) == 1:
                fields[name] = dict(zip(label_lists[fitting[0]], columns, strict=True))
                fields.pop(fitting[0], None)
                break
    return fields


def _labels(value: object) -> list[str]:
    """The items of a list of distinct words; none for any other value."""
    items = _items(value)
    if items is None or not all(isinstance(item, str) and not is_number(item) for item in items):
        return []
    labels = [item.strip() for item in items]
    return labels if len(set(labels)) == len(labels) else []


def _table(columns: list[_Column], names: list[str], origin: str) -> Table:
    n_rows = columns[0].n_rows
    refuse_oversized(n_rows, len(columns), _MOST_CELLS, origin)
    texts = {position: column.texts() for position, column in enumerate(columns)}
    cells = pd.DataFrame(texts, pd.RangeIndex(1, n_rows + 1, name="row"), dtype=str)
    labels = [column.label for column in columns]
    return table_of_columns(cells, origin, names, labels, [column.unit for column in columns])


def _names(columns: list[_Column]) -> list[str]:
    fields = [column_key(_text(column.address[-1])) for column in columns]
    n_columns_of_field = Counter(fields)
    return [
        field if n_columns_of_field[field] == 1 else column_key(column.label)
        for field, column in zip(fields, columns, strict=True)
    ]


def _find_columns(value: object, address: Address) -> Iterator[_Column]:
    if len(address) > _DEEPEST:
        return
    items = _items(value)
    if isinstance(items, list):
        yield from _list_columns(items, address)
    elif items is not None:
        yield _Column(address, len(items), items)
    elif isinstance(value, np.ndarray):
        yield from _matrix_columns(value, address)
    elif isinstance(value, dict):
        for name, field in value.items():
            yield from _find_columns(field, (*address, name))


def _list_columns(items: list[Any], address: Address) -> Iterator[_Column]:
    if len(items) == 1:
        yield from _find_columns(items[0], address)
    elif any(isinstance(item, dict) for item in items):
        yield from _record_columns(items, address)
    elif _is_matrix(items):
        yield from _matrix_columns(pd.DataFrame(items, dtype=object).to_numpy(), address)
    else:
        yield _Column(address or ("1",), len(items), items)


def _items(value: object) -> list[Any] | np.ndarray | None:
    """The items of a list, a vector, or an object whose keys count them as pandas writes it."""
    if isinstance(value, list):
        return value
    if isinstance(value, dict) and list(value) == [str(row) for row in range(len(value))]:
        return list(value.values())
    if isinstance(value, np.ndarray) and value.size in (0, max(value.shape)):
        return list(value.ravel()) if value.dtype == object else value.ravel()
    return None


def _is_matrix(rows: list[Any]) -> bool:
    """Lists of one length. Others are a column with several values a trial."""
    if not all(isinstance(row, list) for row in rows):
        return False
    lengths = {len(row) for row in rows}
    return len(lengths) == 1 and min(lengths) > 1


def _matrix_columns(matrix: np.ndarray, address: Address) -> Iterator[_Column]:
    """Named by a first row of words, as a cell array may have, and else by their numbers.

    A matrix of a few long rows has a column a trial, and is turned.
    """
    if matrix.shape[0] <= _MOST_MEASURES_AS_ROWS and matrix.shape[1] in _TRIALS_AS_COLUMNS:
        matrix = matrix.swapaxes(0, 1)
    n_rows, n_columns = matrix.shape[:2]
    if matrix.size != n_rows * n_columns or n_columns > _WIDEST_MATRIX:
        return
    names, units = numbered(n_columns), [""] * n_columns
    if matrix.dtype == object:
        head = [[_text(cell) for cell in row] for row in matrix[:HEAD_LINES]]
        if not any(map(is_number, head[0])):
            names = [name or number for name, number in zip(head[0], names, strict=True)]
            matrix = matrix[1:]
            if len(matrix) and is_units_row(head[1], head[2:]):
                units = [unit_in(cell) for cell in head[1]]
                matrix = matrix[1:]
    for position, (name, unit) in enumerate(zip(names, units, strict=True)):
        yield _Column((*address, name), len(matrix), matrix[:, position], unit)


def _record_columns(records: list[Any], address: Address) -> Iterator[_Column]:
    """A column a field. Where each record holds records, as blocks hold trials, those join up."""
    fields: dict[Address, dict[int, Any]] = defaultdict(dict)
    for row, record in enumerate(records):
        if isinstance(record, dict):
            for field_address, value in _flattened(record, address):
                fields[field_address][row] = value

    for field_address, values in fields.items():
        if len(values) == len(records) and all(map(_holds_records, values.values())):
            joined = [record for block in values.values() for record in block]
            yield from _find_columns(joined, field_address)
        else:
            yield _Column(field_address, len(records), values)


def _holds_records(value: object) -> bool:
    return isinstance(value, list) and len(value) >= _FEWEST_ROWS and isinstance(value[0], dict)


def _flattened(record: dict[str, Any], address: Address) -> Iterator[tuple[Address, Any]]:
    for name, value in record.items():
        if isinstance(value, dict) and len(address) < _DEEPEST:
            yield from _flattened(value, (*address, name))
        else:
            yield (*address, name), value


def _text(value: object, is_in_list: bool = False) -> str:
    """A value as a cell. Several are listed in brackets, as in `[0.41, 0.62]`."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode().strip()  # JSON allows half a character
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, np.generic):
        return str(value).removesuffix(".0")
    if value is None:
        return ""

    items = _items(value)
    if items is None or is_in_list or len(items) > _MOST_LISTED_VALUES:
        return f"({describe(value)})"
    texts = [_text(item, is_in_list=True) for item in items]
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"


def _contents(data: object) -> str:
    if not isinstance(data, dict):
        return describe(data)
    return listing(f"{name} ({describe(value)})" for name, value in data.items())


def _advice_on_objects(data: object) -> str:
    """A sentence to append if there is a MATLAB table, which no other program can open."""
    if isinstance(data, Unsupported) and data.kind in ("table", "timetable", "dataset"):
        return f" Only MATLAB can open the {data.kind} in it: save that with writetable."
    if not isinstance(data, dict):
        return ""
    return max((_advice_on_objects(value) for value in data.values()), default="")
