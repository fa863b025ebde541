"""A row of `data.features` as a model's input: numbers as they are, and a 0 or 1 for each text.

Each column stands where a channel would, with one value: its number, or the index of its text among
the recipe's `levels`. What is missing is NaN, for which the scaler puts the training mean.
"""

from typing import Any

import numpy as np
import pandas as pd

from rtlab.errors import UserError, counted
from rtlab.representations.contract import Representation
from rtlab.representations.stored import StoredWindows

_MAX_NAMED_FEATURES = 12
_OTHER_UNIT_RATIO = 200  # units lie a factor of 1000 apart, and people far less
_OTHER_UNIT_SDS = 50  # of a feature in training; one new person may lie several away
_ROWS_THAT_SHOW_A_UNIT = 20


class TableColumns(Representation):
    """(columns, 1), which a model gets as (inputs,) with the categorical columns one-hot coded."""

    reads_signal = False
    input_noun = "column"

    @property
    def data_settings(self) -> dict[str, Any]:
        return {"features": list(self.channels)}

    @property
    def feature_columns(self) -> tuple[str, ...]:
        return self.channels

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.channels), 1

    @property
    def description(self) -> str:
        words = f"{counted(len(self.channels), 'feature')} of each trial"
        if len(self.channels) <= _MAX_NAMED_FEATURES:
            words += f" ({', '.join(self.channels)})"
        return words

    def named_values(self, x: np.ndarray) -> pd.DataFrame:
        """A column for each input of a model: a feature's name, or such as "side = left"."""
        names = []
        for column in self.channels:
            if column in self.levels:
                names += [f"{column} = {level}" for level in self.levels[column]]
            else:
                names.append(column)
        return pd.DataFrame(self.arrange(x), columns=names)

    def check_units(self, x: StoredWindows, centre: np.ndarray, scale: np.ndarray) -> None:
        z_scores = (self.arrange(x[np.arange(len(x))]) - centre) / scale
        widths = [len(self.levels.get(column, [column])) for column in self.channels]
        for column, z in zip(np.repeat(self.channels, widths), z_scores.T, strict=True):
            z = z[np.isfinite(z)]
            if column in self.levels or len(z) < _ROWS_THAT_SHOW_A_UNIT:
                continue
            is_far_out = np.median(np.abs(z)) > _OTHER_UNIT_SDS
            is_shrunk = 0 < z.std() < 1 / _OTHER_UNIT_RATIO
            if is_far_out or is_shrunk:
                raise UserError(
                    f"The feature {column} is of a very different size than in the model's "
                    "training data, so its unit or scale must differ. Compute it as for training."
                )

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
