"""A row of `data.features` as a model's input: numbers as they are, and a 0 or 1 for each text.

Each column stands where a channel would, with one value: its number, or the index of its text among
the recipe's `levels`. What is missing is NaN, for which the scaler puts the training mean.
"""

from typing import TYPE_CHECKING

import numpy as np

from rtlab.errors import UserError
from rtlab.representations.contract import Representation

if TYPE_CHECKING:
    from rtlab.representations.recipe import Recipe


def _shape(recipe: "Recipe") -> tuple[int, ...]:
    return len(recipe.channels), 1


def _arrange(x: np.ndarray, recipe: "Recipe") -> np.ndarray:
    """(trials, columns, 1) as (trials, inputs)."""
    inputs = []
    for index, column in enumerate(recipe.channels):
        values = x[:, index]
        if column in recipe.levels:
            is_level = values == np.arange(len(recipe.levels[column]))
            values = np.where(np.isnan(values), np.nan, is_level)
        inputs.append(values)
    return np.hstack(inputs).astype(np.float32)


def input_names(recipe: "Recipe") -> list[str]:
    """What each input of an arranged trial is: a column's name, or such as "side = left"."""
    names = []
    for column in recipe.channels:
        if column in recipe.levels:
            names += [f"{column} = {level}" for level in recipe.levels[column]]
        else:
            names.append(column)
    return names


def _no_signal(*arguments: object) -> np.ndarray:
    raise UserError("This model reads a table's columns (data.features), and no signal or band.")


TABLE = Representation(
    kind="table", shape=_shape, compute=_no_signal, only_band=_no_signal, arrange=_arrange
)
