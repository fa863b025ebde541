"""The three networks of the papers: fully connected, 1D convolutional and 3D convolutional."""

import math
from collections.abc import Sequence
from typing import Any

from torch import Tensor, nn

from rtlab.models.networks.network import Network

# Along frequency, the rows of the scalp grid, and its columns.
Size = tuple[int, ...]

_HIDDEN_UNITS = (500, 100)
_FILTERS = 5
_KERNEL_LENGTH = 50

_FILTERS_3D = 20
_FIRST_KERNEL = (12, 3, 3)
_SECOND_KERNEL = (4, 3, 2)
_HIDDEN_UNITS_3D = (600, 300)

# The paper gives no stride. 4 along frequency is the only one that leads to its 1560 values.
_FIRST_STRIDE = (4, 1, 1)
_SECOND_STRIDE = (1, 1, 1)


class FCNN(Network):
    """Two hidden layers on the flat input (Chowdhury et al., 2020, Sensors 20:6090)."""

    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """For the paper's (30, 72) periodogram: 2160 → 500 → 100 → outputs."""
        n_inputs = math.prod(shape)
        return nn.Sequential(*dense_layers(n_inputs, _HIDDEN_UNITS, outputs, self.dropout))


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
            nn.Conv1d(1, _FILTERS, kernel_length),
            nn.ReLU(inplace=True),
            *dense,
        )


class CNN3D(Network):
    """Convolutions over frequency and scalp, then dense layers (Chowdhury et al., EMBC 2021)."""

    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """For the paper's (72, 7, 5) cuboid: 20 × (16, 5, 3) → 20 × (13, 3, 2) → 600 → 300 → 1."""
        input_size = (*shape, 1, 1)[:3]  # an input of fewer axes gets axes of length 1

        first = _convolution(1, input_size, _FIRST_KERNEL, _FIRST_STRIDE)
        first_size = _output_size(first, input_size)
        second = _convolution(_FILTERS_3D, first_size, _SECOND_KERNEL, _SECOND_STRIDE)
        second_size = _output_size(second, first_size)

        n_values = _FILTERS_3D * math.prod(second_size)
        return nn.Sequential(
            Reshape(1, *input_size),
            first,
            nn.ReLU(),
            second,
            nn.ReLU(),
            *dense_layers(n_values, _HIDDEN_UNITS_3D, outputs, self.dropout),
        )


def _convolution(
    input_maps: int, input_size: Size, full_kernel: Size, stride: tuple[int, int, int]
) -> nn.Conv3d:
    """A layer whose kernel is nowhere larger than its input."""
    kernel: Any = tuple(map(min, full_kernel, input_size))
    return nn.Conv3d(input_maps, _FILTERS_3D, kernel, stride)


def _output_size(layer: nn.Conv3d, input_size: Size) -> Size:
    lengths = []
    for length, kernel, stride in zip(input_size, layer.kernel_size, layer.stride, strict=True):
        lengths.append((length - kernel) // stride + 1)
    return tuple(lengths)


def dense_layers(
    inputs: int, hidden_units: Sequence[int], outputs: int, dropout: float
) -> list[nn.Module]:
    """Flatten to `inputs` values, pass hidden layers with ReLU and dropout, and end linearly."""
    layers: list[nn.Module] = [nn.Flatten()]
    width = inputs
    for units in hidden_units:
        layers.append(nn.Linear(width, units))
        layers.append(nn.ReLU(inplace=True))
        layers.append(nn.Dropout(dropout))
        width = units
    layers.append(nn.Linear(width, outputs))
    return layers


class Reshape(nn.Module):
    """Gives each trial of a batch the same new shape."""

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.shape = shape

    def forward(self, x: Tensor) -> Tensor:
        """(batch, ...) to (batch, *shape)."""
        return x.reshape(len(x), *self.shape)
