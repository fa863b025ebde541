"""Learned spatial filters on band covariances, log power, and a linear layer."""

from dataclasses import dataclass
from typing import Annotated

import torch
from torch import Tensor, nn
from torch.nn.functional import normalize

from rtlab.config.hints import Count, Positive
from rtlab.models.networks.network import Network
from rtlab.representations.slow_potentials import covariances_and_slow, without_drifts

# Each filter's power gets this share of a mean channel's, so that no filter can tune in to a
# direction that holds next to nothing, as an average reference leaves one.
_SHRINKAGE = 0.1
_LEAST_POWER = 1e-9  # keeps the logarithm of a flat window finite

# Past this many SDs, as with a drift, a filtered slow potential grows only logarithmically.
_SLOW_KNEE_SD = 2

# The linear layer starts this much smaller than torch's, so that the random filters say little.
_INITIAL_GAIN = 0.1


@dataclass
class Spatial(Network):
    """A linear layer on the log power behind `filters` spatial filters a band.

    Slow potentials, if the input has them, reach that layer through one more filter.
    """

    lr: Positive = 2e-2
    dropout: Annotated[float, (0, 0.95)] = 0.25
    filters: Count = 8

    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """For the input of `datamodule=covariance`, with or without slow potentials."""
        covariances, slow = covariances_and_slow(torch.zeros(1, *shape))
        _, n_bands, n_channels, _ = covariances.shape
        n_shapes = slow.shape[2]

        output_layer = nn.Linear(n_bands * self.filters + n_shapes, outputs)
        with torch.no_grad():
            output_layer.weight *= _INITIAL_GAIN
        filters = _SpatialFilters(n_bands, n_channels, self.filters, self.dropout)
        return nn.Sequential(filters, output_layer)


class _SpatialFilters(nn.Module):
    """Weighted sums of channels. Only a filter's direction counts, and not its length."""

    def __init__(self, n_bands: int, n_channels: int, n_filters: int, dropout: float) -> None:
        super().__init__()
        self.of_bands = nn.Parameter(torch.randn(n_bands, n_channels, n_filters) / n_channels**0.5)
        self.of_slow = nn.Parameter(torch.randn(n_channels) / n_channels**0.5)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:
        """(batch, bands × filters + slow shapes), in 32 bits: a power is a small difference."""
        with torch.autocast(x.device.type, enabled=False):
            covariances, slow = covariances_and_slow(x.to(self.of_bands.dtype))
            log_power = self._power(covariances).log().flatten(start_dim=1)
            return torch.cat([self.dropout(log_power), self._potentials(slow)], dim=1)

    def _power(self, covariances: Tensor) -> Tensor:
        """(batch, bands, filters): wᵀCw for each filter w."""
        filters = normalize(self.of_bands, dim=1)
        power = (torch.einsum("nbcd,bdf->nbcf", covariances, filters) * filters).sum(dim=2)
        channel_power = covariances.diagonal(dim1=2, dim2=3).mean(dim=2, keepdim=True)
        return power + _SHRINKAGE * channel_power + _LEAST_POWER

    def _potentials(self, slow: Tensor) -> Tensor:
        """(batch, shapes), from (batch, channels, shapes)."""
        filtered = normalize(self.of_slow, dim=0) @ without_drifts(slow)
        return _SLOW_KNEE_SD * torch.asinh(filtered / _SLOW_KNEE_SD)
