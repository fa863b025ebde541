"""EEGNet, a compact convolutional network on the waveform."""

import math
from dataclasses import dataclass
from typing import Annotated

import torch
from torch import Tensor, nn
from torch.nn.functional import conv1d, linear

from rtlab.config.hints import Count, Positive
from rtlab.models.networks.network import Network

# The paper's lengths, in samples at 128 Hz for the first block and at 32 Hz for the second.
_TEMPORAL_LENGTH = 64
_FIRST_POOL = 4
_SEPARABLE_LENGTH = 16
_SEPARABLE_PADDING = (7, 8)  # keeps the length
_SECOND_POOL = 8

# The paper's limits on the norm of a unit's weights.
_SPATIAL_MAX_NORM = 1.0
_OUTPUT_MAX_NORM = 0.25


@dataclass
class EEGNet(Network):
    """EEGNet-F1,D of Lawhern et al. (2018), for 128 Hz.

    `filters` is F1, the number of temporal filters. `depth` is D, the spatial filters for each.
    """

    lr: Positive = 3e-3
    dropout: Annotated[float, (0, 0.95)] = 0.25
    filters: Count = 8
    depth: Count = 2

    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """The paper's two blocks and its output layer, for a (channels, samples) waveform."""
        n_channels, n_samples = shape
        n_maps = self.filters * self.depth
        first_pool = min(_FIRST_POOL, n_samples)
        once_pooled = n_samples // first_pool
        second_pool = min(_SECOND_POOL, once_pooled)
        twice_pooled = once_pooled // second_pool

        # The paper's temporal and spatial filters are both linear, so the cheap one goes first.
        # The batch norm between them would only rescale what the next one rescales again.
        spatial_filters = nn.Conv1d(n_channels, n_maps, 1, bias=False)
        first_block = [
            _MaxNorm(spatial_filters, _SPATIAL_MAX_NORM),
            _TemporalFilters(self.filters, self.depth, _TEMPORAL_LENGTH),
            nn.BatchNorm1d(n_maps),
            nn.ELU(),
            nn.AvgPool1d(first_pool),
            nn.Dropout(self.dropout),
        ]

        # A separable convolution: each map along time, and then across the maps.
        second_block = [
            nn.ConstantPad1d(_SEPARABLE_PADDING, 0),
            nn.Conv1d(n_maps, n_maps, _SEPARABLE_LENGTH, groups=n_maps, bias=False),
            nn.Conv1d(n_maps, n_maps, 1, bias=False),
            nn.BatchNorm1d(n_maps),
            nn.ELU(),
            nn.AvgPool1d(second_pool),
            nn.Dropout(self.dropout),
        ]

        output_layer = nn.Linear(n_maps * twice_pooled, outputs)
        return nn.Sequential(
            *first_block,
            *second_block,
            nn.Flatten(),
            _MaxNorm(output_layer, _OUTPUT_MAX_NORM),
        )


class _TemporalFilters(nn.Module):
    """Filters along time that keep the length, each applied to `depth` maps."""

    def __init__(self, filters: int, depth: int, length: int) -> None:
        super().__init__()
        self.depth = depth
        bound = length**-0.5  # as torch starts a convolution
        self.weight = nn.Parameter(torch.empty(filters, length).uniform_(-bound, bound))

    def forward(self, x: Tensor) -> Tensor:
        """Convolve (batch, maps, samples) as a product of spectra."""
        n_samples = x.shape[2]
        length = self.weight.shape[1]
        n_fft = 2 ** math.ceil(math.log2(n_samples + length))  # long enough not to wrap around

        filter_spectra = torch.fft.rfft(self.weight.float(), n_fft).repeat_interleave(
            self.depth, dim=0
        )
        input_spectra = torch.fft.rfft(x.float(), n_fft)
        convolved = torch.fft.irfft(input_spectra * filter_spectra, n_fft)

        delay = length // 2
        return convolved[..., delay : delay + n_samples].to(self.weight.dtype)


class _MaxNorm(nn.Module):
    """A layer that caps the Euclidean norm of each unit's weights.

    torch's parametrizations do the same, but cannot be sent to the processes of DDP. The weights
    have the names that those would give them.
    """

    def __init__(self, layer: nn.Linear | nn.Conv1d, limit: float) -> None:
        super().__init__()
        self.limit = limit
        self.operation = linear if isinstance(layer, nn.Linear) else conv1d
        self.bias = layer.bias
        self.parametrizations = nn.ModuleDict(
            {"weight": nn.ParameterDict({"original": layer.weight})}
        )

    def forward(self, x: Tensor) -> Tensor:
        weight = self.get_parameter("parametrizations.weight.original")
        return self.operation(x, torch.renorm(weight, p=2, dim=0, maxnorm=self.limit), self.bias)
