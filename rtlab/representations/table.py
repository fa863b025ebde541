"""A row of `data.features` as a model's input: numbers as they are, and a 0 or 1 for each text.

Each column stands where a channel would, with one value: its number, or the index of its text among
the recipe's `levels`. What is missing is NaN, for which the scaler puts the training mean.
"""

import numpy as np

from rtlab.errors import UserError, counted
from rtlab.representations.contract import Representation

_MAX_NAMED_FEATURES = 12


class TableColumns(Representation):
    """(columns, 1), which a model gets as (inputs,) with the categorical columns one-hot coded."""

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.channels), 1

    @property
    def description(self) -> str:
        words = f"{counted(len(self.channels), 'feature')} of each trial"
        if len(self.channels) <= _MAX_NAMED_FEATURES:
            words += f" ({', '.join(self.channels)})"
        return words

    @property
    def input_names(self) -> list[str]:
        """What each input of an arranged trial is: a column's name, or such as "side = left"."""
        names = []
        for column in self.channels:
            if column in self.levels:
                names += [f"{column} = {level}" for level in self.levels[column]]
            else:
                names.append(column)
        return names

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        raise UserError("This model reads a table's columns (data.features), and no signal.")

    def arrange(self, x: np.ndarray) -> np.ndarray:
        inputs = []
        for index, column in enumerate(self.channels):
            values = x[:, index]
            if column in self.levels:
                is_level = values == np.arange(len(self.levels[column]))
                values = np.where(np.isnan(values), np.nan, is_level)
            inputs.append(values)
        return np.hstack(inputs).astype(np.float32)
