"""Represented trials that stay in the cache until they are asked for, so that a fit holds only its scaled copy."""

from collections.abc import Callable, Sequence

import numpy as np

RecordingRows = tuple[np.ndarray, Callable[[], np.ndarray]]


class StoredWindows:
    """Indexed by rows like a (trials, ...) array. A row that no part has is zeros.

    A part is its rows, and a function that gives their flat values, each followed by the window's swing in µV.
    """

    def __init__(self, shape: tuple[int, ...], parts: Sequence[RecordingRows]) -> None:
        self.shape, self._loaders = shape, [load for _, load in parts]
        self._owner, self._place = np.full(shape[0], -1), np.zeros(shape[0], int)
        self.swing_uv = np.zeros(shape[0])
        for index, (rows, load) in enumerate(parts):
            self._owner[rows], self._place[rows], self.swing_uv[rows] = (
                index,
                np.arange(len(rows)),
                load()[:, -1],
            )

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        x, owners = np.zeros((len(rows), *self.shape[1:]), np.float32), self._owner[rows]
        for index in np.unique(owners[owners >= 0]):
            own = owners == index
            x.reshape(len(rows), -1)[own] = self._loaders[index]()[self._place[rows[own]], :-1]
        return x
