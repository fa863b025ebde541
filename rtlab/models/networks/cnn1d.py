"""The 1D convolutional network."""

import math

from torch import nn

from rtlab.models.networks.layers import Conv1d, Reshape, dense_layers
from rtlab.models.networks.network import Network

_FILTERS = 5
_KERNEL_LENGTH = 50
_HIDDEN_UNITS = (500, 100)


class CNN1D(Network):
    """Filters along the flat input, then dense layers (Chowdhury et al., 2020, Sensors 20:6090).

    The ReLU after the filters is rtlab's choice.
    """

    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """For the paper's (30, 72) periodogram: 2160 → 5 × 2111 → 500 → 100 → outputs."""
        length = math.prod(shape)
        kernel_length = min(_KERNEL_LENGTH, length)
        filtered_length = length - kernel_length + 1

        # The dense layers draw their first weights before the filters do. A seed's result
        # depends on that order.
        dense = dense_layers(_FILTERS * filtered_length, _HIDDEN_UNITS, outputs, self.dropout)
        return nn.Sequential(
            Reshape(1, length),
            Conv1d(1, _FILTERS, kernel_length),
            nn.ReLU(inplace=True),
            *dense,
        )
