"""The networks' layers. Sizes follow the input, and a kernel shrinks to a smaller input."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

import torch
from torch import Tensor, nn

from rtlab.config.schema import Count, Positive
from rtlab.models.networks.layers import Conv1d, Conv3d
from rtlab.models.networks.network import Network


def _dense(sizes: list[int], dropout: float) -> list[nn.Module]:
    layers: list[nn.Module] = [nn.Flatten()]
    for inputs, outputs in pairwise(sizes[:-1]):
        layers += [nn.Linear(inputs, outputs), nn.ReLU(inplace=True), nn.Dropout(dropout)]
    return [*layers, nn.Linear(sizes[-2], sizes[-1])]


class _Reshape(nn.Module):
    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.shape = shape

    def forward(self, x: Tensor) -> Tensor:
        return x.reshape(len(x), *self.shape)


class FCNN(Network):
    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        return nn.Sequential(*_dense([math.prod(shape), 500, 100, outputs], self.dropout))


class CNN1D(Network):
    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        length = math.prod(shape)
        kernel = min(50, length)
        dense = _dense([5 * (length - kernel + 1), 500, 100, outputs], self.dropout)
        return nn.Sequential(
            _Reshape(1, length), Conv1d(1, 5, kernel), nn.ReLU(inplace=True), *dense
        )


class CNN3D(Network):
    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        size = (*shape, 1, 1)[:3]
        layers: list[nn.Module] = [_Reshape(1, *size)]
        for inputs, widest, stride in ((1, (12, 3, 3), (4, 1, 1)), (20, (4, 3, 2), (1, 1, 1))):
            kernel: Any = tuple(map(min, widest, size))
            layers += [Conv3d(inputs, 20, kernel, stride), nn.ReLU()]
            size = tuple(
                (length - k) // step + 1
                for length, k, step in zip(size, kernel, stride, strict=True)
            )
        return nn.Sequential(
            *layers, *_dense([20 * math.prod(size), 600, 300, outputs], self.dropout)
        )


class _MaxNorm(nn.Module):
    """Caps the norm of each unit's weights."""

    def __init__(self, limit: float) -> None:
        super().__init__()
        self.limit = limit

    def forward(self, weight: Tensor) -> Tensor:
        return torch.renorm(weight, 2, 0, self.limit)


@dataclass
class EEGNet(Network):
    """EEGNet-F1,D of Lawhern et al. (2018), for 128 Hz."""

    lr: Positive = 3e-3
    dropout: Annotated[float, (0, 0.95)] = 0.25
    filters: Count = 8
    depth: Count = 2

    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        (channels, samples), maps = shape, self.filters * self.depth
        limit = nn.utils.parametrize.register_parametrization
        first, second = min(4, samples), min(8, max(1, samples // 4))
        return nn.Sequential(
            # The paper's temporal and spatial filters are both linear, so the cheap one goes first. The batch norm
            # between them would only rescale what the next one rescales again.
            limit(nn.Conv1d(channels, maps, 1, bias=False), "weight", _MaxNorm(1.0)),
            _SharedFilters(self.filters, self.depth, 64),
            nn.BatchNorm1d(maps),
            nn.ELU(),
            nn.AvgPool1d(first),
            nn.Dropout(self.dropout),
            nn.ConstantPad1d((7, 8), 0),
            nn.Conv1d(maps, maps, 16, groups=maps, bias=False),
            nn.Conv1d(maps, maps, 1, bias=False),
            nn.BatchNorm1d(maps),
            nn.ELU(),
            nn.AvgPool1d(second),
            nn.Dropout(self.dropout),
            nn.Flatten(),
            limit(
                nn.Linear(maps * (samples // first // second), outputs), "weight", _MaxNorm(0.25)
            ),
        )


class _SharedFilters(nn.Module):
    """Temporal filters that keep the length, each applied to `depth` maps."""

    def __init__(self, filters: int, depth: int, length: int) -> None:
        super().__init__()
        self.depth = depth
        self.weight = nn.Parameter(
            torch.empty(filters, length).uniform_(-(length**-0.5), length**-0.5)
        )

    def forward(self, x: Tensor) -> Tensor:
        length, size = (
            self.weight.shape[1],
            2 ** math.ceil(math.log2(x.shape[2] + self.weight.shape[1])),
        )
        filters = torch.fft.rfft(self.weight, size).repeat_interleave(self.depth, dim=0)
        return torch.fft.irfft(torch.fft.rfft(x.float(), size) * filters, size)[..., length // 2 :][
            ..., : x.shape[2]
        ]
