"""Represented trials as a model's scaled inputs. Everything here is fitted on training trials."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.representations.recipe import Recipe
from rtlab.representations.stored import StoredWindows
from rtlab.trials.history import running_mean

CLIP_SD = 8
_WAIT_GROUP_EDGES_S = (
    4.25,
    5.5,
)  # between the papers' groups, whose mean waits are near 3.5, 5 and 6 s
_CHUNK = 1024


def chunks(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[start : start + _CHUNK] for start in range(0, len(rows), _CHUNK))


def non_eeg_inputs(table: pd.DataFrame, subjects: list[str]) -> np.ndarray:
    """(trials, 3): the group of the subject's mean wait so far, the subject's number, and the trial's. NaN: unknown."""
    wait = running_mean(table["wait_s"], table["subject"], table["wait_s"], 1).to_numpy()
    group = np.where(np.isnan(wait), np.nan, np.digitize(wait, _WAIT_GROUP_EDGES_S))
    number = table["subject"].map({name: index for index, name in enumerate(subjects)})
    return np.column_stack([group, number.astype(float), table["trial"]]).astype(np.float32)


@dataclass(frozen=True)
class Scaler:
    """Gives each value zero mean and unit SD, clipped at CLIP_SD, and the mean in place of an unknown value.

    A waveform has one scale a channel, and covariances one in all, which keeps them covariances.
    """

    centre: np.ndarray
    scale: np.ndarray

    @classmethod
    def fit(cls, x: np.ndarray, recipe: Recipe) -> "Scaler":
        if recipe.kind == "covariance":
            centre, scale = (
                np.zeros(1),
                np.median(np.einsum("nbcc->n", x), keepdims=True) / x.shape[2],
            )
        elif recipe.kind == "waveform":
            centre, scale = (
                np.zeros(1),
                np.median(np.sqrt(np.vecdot(x, x) / x.shape[2]), axis=0)[:, None],
            )
        else:
            parts = [x[start : start + _CHUNK] for start in range(0, len(x), _CHUNK)]
            count = sum(np.isfinite(part).sum(0) for part in parts).clip(1)  # type: ignore[union-attr]
            centre = sum(np.nansum(part, 0, float) for part in parts) / count
            scale = np.sqrt(sum(np.nansum((part - centre) ** 2, 0) for part in parts) / count)
        flat = scale <= 1e-6 * np.abs(centre) + 1e-20
        return cls(centre.astype(np.float32), np.where(flat, np.inf, scale).astype(np.float32))

    def apply(self, x: np.ndarray, recipe: Recipe) -> np.ndarray:
        """Scales `x` in place."""
        for part in (x[start : start + _CHUNK] for start in range(0, len(x), _CHUNK)):
            part -= self.centre
            part /= self.scale
            part[np.isnan(part)] = 0
            if recipe.kind != "covariance":
                part.clip(-CLIP_SD, CLIP_SD, out=part)
        return x


def gather(
    recipe: Recipe, x: StoredWindows | np.ndarray, rows: np.ndarray, extra: np.ndarray | None = None
) -> np.ndarray:
    """A new array of the rows' unscaled inputs, with the `extra` columns of those rows after their features."""
    out = np.zeros(0)
    for index, part in enumerate(chunks(rows)):
        values = recipe.arrange(x[part])
        values = values if extra is None else np.hstack([values, extra[part]])
        out = out if index else np.empty((len(rows), *values.shape[1:]), np.float32)
        out[index * _CHUNK : index * _CHUNK + len(part)] = values
    return out
