"""Represented windows that stay in the cache until a fit asks for them."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

_NO_PART = -1


@dataclass(frozen=True)
class StoredPart:
    """One recording's windows.

    `load` gives a row a window: its flat representation, and then its amplitude in µV.
    """

    rows: np.ndarray  # of the table of trials
    load: Callable[[], np.ndarray]


class StoredWindows:
    """Indexed by rows of the table of trials, like an array of `shape`: (trials, ...).

    A fit then holds only its own scaled copy in memory. A row without a window is zeros.
    """

    def __init__(self, shape: tuple[int, ...], parts: Sequence[StoredPart]) -> None:
        self.shape = shape
        self.ptp_uv = np.zeros(len(self))
        self._parts = parts
        self._part_of_row = np.full(len(self), _NO_PART)
        self._place_in_part = np.zeros(len(self), int)
        for index, part in enumerate(parts):
            self.ptp_uv[part.rows] = part.load()[:, -1]
            self._part_of_row[part.rows] = index
            self._place_in_part[part.rows] = np.arange(len(part.rows))

    @classmethod
    def in_memory(cls, x: np.ndarray) -> "StoredWindows":
        """The (trials, ...) windows of an array."""
        values = np.column_stack([x.reshape(len(x), -1), np.zeros(len(x), x.dtype)])
        return cls(x.shape, [StoredPart(np.arange(len(x)), lambda: values)])

    def reordered(self, source_rows: np.ndarray) -> "StoredWindows":
        """The same windows, of which row k now gives that of row `source_rows[k]`."""
        moved = copy.copy(self)
        moved.ptp_uv = self.ptp_uv[source_rows]
        moved._part_of_row = self._part_of_row[source_rows]
        moved._place_in_part = self._place_in_part[source_rows]
        return moved

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        x = np.zeros((len(rows), *self.shape[1:]), np.float32)
        part_of_row = self._part_of_row[rows]
        for index in np.unique(part_of_row[part_of_row != _NO_PART]):
            is_in_part = part_of_row == index
            places = self._place_in_part[rows[is_in_part]]
            values = self._parts[index].load()[places, :-1]
            x[is_in_part] = values.reshape(len(places), *self.shape[1:])
        return x
