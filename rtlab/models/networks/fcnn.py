"""The fully connected network."""

import math

from torch import nn

from rtlab.models.networks.layers import dense_layers
from rtlab.models.networks.network import Network

_HIDDEN_UNITS = (500, 100)


class FCNN(Network):
    """Two hidden layers on the flat input (Chowdhury et al., 2020, Sensors 20:6090)."""

    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """For the paper's (30, 72) periodogram: 2160 → 500 → 100 → outputs."""
        n_inputs = math.prod(shape)
        return nn.Sequential(*dense_layers(n_inputs, _HIDDEN_UNITS, outputs, self.dropout))
