"""Represented trials as a model's scaled inputs. Everything here is fitted on training trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.representations.contract import chunks
from rtlab.representations.recipe import Recipe
from rtlab.representations.stored import StoredWindows
from rtlab.trials.history import running_mean

# An artefact counts as no more than this many SDs.
CLIP_SD = 8

# A value whose SD is this small, against its mean or at all, varies only by rounding.
_FLAT_SHARE_OF_MEAN = 1e-6
_FLAT_SD = 1e-20

# Between the papers' groups, whose mean waits are near 3.5, 5 and 6 s.
_WAIT_GROUP_EDGES_S = (4.25, 5.5)


def gather(
    recipe: Recipe, x: StoredWindows | np.ndarray, rows: np.ndarray, extra: np.ndarray | None = None
) -> np.ndarray:
    """A new float32 array of these rows of `x`, arranged for a model but not scaled.

    `extra` is (all trials, columns). Its columns follow each row's features.
    """
    inputs = np.zeros(0)
    filled = 0
    for chunk_rows in chunks(rows):
        values = recipe.arrange(x[chunk_rows])
        if extra is not None:
            values = np.hstack([values, extra[chunk_rows]])
        if filled == 0:  # the first chunk shows the shape of an input
            inputs = np.empty((len(rows), *values.shape[1:]), np.float32)
        inputs[filled : filled + len(values)] = values
        filled += len(values)
    return inputs


@dataclass(frozen=True)
class Scaler:
    """Gives each value zero mean and unit SD, clips it at CLIP_SD, and puts 0 for an unknown one.

    A representation may choose another centre and scale: a waveform has one scale a channel, and
    covariances one in all, which keeps them covariances.

    Attributes:
        centre: What is subtracted from a trial.
        scale: What it is then divided by. It is infinite for a value that never varied, which
            therefore stays 0.
    """

    centre: np.ndarray
    scale: np.ndarray

    @classmethod
    def fit(cls, x: np.ndarray, recipe: Recipe) -> "Scaler":
        """The scaler of the training trials `x`, as `gather` gives them."""
        centre, scale = recipe.representation.centre_and_scale(x)
        is_flat = scale <= _FLAT_SHARE_OF_MEAN * np.abs(centre) + _FLAT_SD
        scale = np.where(is_flat, np.inf, scale)
        return cls(centre.astype(np.float32), scale.astype(np.float32))

    def apply(self, x: np.ndarray, recipe: Recipe) -> np.ndarray:
        """Scale the trials `x` in place, and return them."""
        for chunk in chunks(x):
            chunk -= self.centre
            chunk /= self.scale
            chunk[np.isnan(chunk)] = 0
            if recipe.representation.clip_outliers:
                chunk.clip(-CLIP_SD, CLIP_SD, out=chunk)
        return x


def non_eeg_inputs(table: pd.DataFrame, subjects: list[str]) -> np.ndarray:
    """(trials, 3): the group of the subject's mean wait so far, their number, and the trial's.

    These are the non-EEG inputs of Chowdhury's thesis (2019). A subject's number is their index
    in `subjects`. What is unknown is NaN.
    """
    wait_s = table["wait_s"]
    # With the trial's own wait as the prior, the mean includes it.
    mean_wait_s = running_mean(wait_s, table["subject"], wait_s, 1).to_numpy()
    wait_group = np.digitize(mean_wait_s, _WAIT_GROUP_EDGES_S).astype(float)
    wait_group[np.isnan(mean_wait_s)] = np.nan

    numbers = {subject: number for number, subject in enumerate(subjects)}
    subject_number = table["subject"].map(numbers).astype(float)
    return np.column_stack([wait_group, subject_number, table["trial"]]).astype(np.float32)
