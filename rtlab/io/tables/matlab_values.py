"""What the readers of both MATLAB layouts share: their limits, and how they hand on values."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.errors import UserError
from rtlab.io.tables.table import BYTES_PER_MB

_BYTES_PER_VALUE = 1000  # charged on top of its data, so that countless empty cells count too


@dataclass(frozen=True)
class Unsupported:
    """In place of what only MATLAB can open, such as a table or a function handle."""

    kind: str


class MemoryLimit:
    """The memory that a file may still take. It is reserved before it is allocated."""

    def __init__(self, path: Path, limit_mb: int) -> None:
        self._path = path
        self._limit_mb = limit_mb
        self.n_bytes_left = limit_mb * BYTES_PER_MB

    def reserve_bytes(self, n_bytes: int) -> None:
        """Refuse the file once it passes the limit."""
        self.n_bytes_left -= n_bytes
        if self.n_bytes_left < 0:
            raise UserError(
                f"{self._path} is over {self._limit_mb} MB when unpacked, which is the limit. "
                "Save only the variables that are needed, or split it."
            )

    def reserve_values(self, n_values: int) -> None:
        """For cells, fields or rows of text, each of which becomes a Python object."""
        self.reserve_bytes(n_values * _BYTES_PER_VALUE)


def as_cells(values: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    """An object array of `values`, which are in MATLAB's order: down the columns."""
    return np.fromiter(values, object, len(values)).reshape(shape, order="F")


def as_structs(structs: list[dict[str, Any]]) -> dict[str, Any] | list[dict[str, Any]]:
    """One struct by itself, and any other number as a list."""
    return structs[0] if len(structs) == 1 else structs


def as_text(codes: np.ndarray, memory_limit: MemoryLimit) -> str | np.ndarray:
    """The text of a character array, given as UTF-16 codes of shape (rows, characters)."""
    if codes.size == 0:
        return ""
    memory_limit.reserve_values(len(codes))
    rows = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in codes]
    if len(rows) == 1:
        return rows[0]
    return as_cells([row.rstrip() for row in rows], (len(rows), 1))
