"""The 3D convolutional network."""

import math
from typing import Any

from torch import nn

from rtlab.models.networks.layers import Conv3d, Reshape, dense_layers
from rtlab.models.networks.network import Network

# Along frequency, the rows of the scalp grid, and its columns.
Size = tuple[int, ...]

_FILTERS = 20
_FIRST_KERNEL = (12, 3, 3)
_SECOND_KERNEL = (4, 3, 2)
_HIDDEN_UNITS = (600, 300)

# The paper gives no stride. 4 along frequency is the only one that leads to its 1560 values.
_FIRST_STRIDE = (4, 1, 1)
_SECOND_STRIDE = (1, 1, 1)


class CNN3D(Network):
    """Convolutions over frequency and scalp, then dense layers (Chowdhury et al., EMBC 2021)."""

    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """For the paper's (72, 7, 5) cuboid: 20 × (16, 5, 3) → 20 × (13, 3, 2) → 600 → 300 → 1."""
        input_size = (*shape, 1, 1)[:3]  # an input of fewer axes gets axes of length 1

        first = _convolution(1, input_size, _FIRST_KERNEL, _FIRST_STRIDE)
        first_size = _output_size(first, input_size)
        second = _convolution(_FILTERS, first_size, _SECOND_KERNEL, _SECOND_STRIDE)
        second_size = _output_size(second, first_size)

        n_values = _FILTERS * math.prod(second_size)
        return nn.Sequential(
            Reshape(1, *input_size),
            first,
            nn.ReLU(),
            second,
            nn.ReLU(),
            *dense_layers(n_values, _HIDDEN_UNITS, outputs, self.dropout),
        )


def _convolution(
    input_maps: int, input_size: Size, full_kernel: Size, stride: tuple[int, int, int]
) -> Conv3d:
    """A layer whose kernel is nowhere larger than its input."""
    kernel: Any = tuple(map(min, full_kernel, input_size))
    return Conv3d(input_maps, _FILTERS, kernel, stride)


def _output_size(layer: Conv3d, input_size: Size) -> Size:
    lengths = []
    for length, kernel, stride in zip(input_size, layer.kernel_size, layer.stride, strict=True):
        lengths.append((length - kernel) // stride + 1)
    return tuple(lengths)
