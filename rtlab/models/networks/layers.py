"""The layers that the papers' networks share.

The convolutions have the weights and results of torch's own, but train faster on a CPU in 32 bits.
"""

from collections.abc import Sequence
from functools import lru_cache

import torch
from torch import Tensor, nn

# Outside training, so many trials pass through a network at a time, which bounds the memory.
_CHUNK_TRIALS = 256


def in_chunks(net: nn.Module, x: Tensor, device: torch.device) -> Tensor:
    """The outputs of a network on `device` for any number of trials, on the device of those."""
    outputs = [net(chunk.to(device)) for chunk in x.split(_CHUNK_TRIALS)]
    return torch.cat(outputs).to(x.device)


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


class Conv1d(nn.Conv1d):
    """Of one input map, without padding or stride. In training, a product of spectra."""

    def forward(self, input: Tensor) -> Tensor:
        """(batch, 1, length) to (batch, filters, length − kernel + 1)."""
        if not _torch_is_slow(self, input):
            return super().forward(input)
        assert self.bias is not None

        length = input.shape[2]
        input_spectra = torch.fft.rfft(input)
        filter_spectra = torch.fft.rfft(self.weight[:, 0], length)

        # What torch calls a convolution is a cross-correlation, hence the conjugate.
        circular = torch.fft.irfft(input_spectra * filter_spectra.conj(), length)
        n_unwrapped = length - self.kernel_size[0] + 1
        return circular[..., :n_unwrapped] + self.bias[:, None]


class Conv3d(nn.Conv3d):
    """Without padding. In training, a matrix product at each place of the kernel."""

    def forward(self, input: Tensor) -> Tensor:
        """(batch, maps, *input size) to (batch, filters, *output size)."""
        if not _torch_is_slow(self, input):
            return super().forward(input)
        assert self.bias is not None

        batch = len(input)
        patch_cells = _patch_cells(input.shape[2:], self.kernel_size, self.stride)
        output_size = patch_cells.shape[:3]

        # (filters, patch values), where a patch holds every map of each cell under the kernel.
        weight = self.weight.permute(0, 2, 3, 4, 1).flatten(1)

        # (cells, maps, batch). With the batch last in memory, patches copy quickly.
        cells = input.permute(2, 3, 4, 1, 0).flatten(0, 2).contiguous()

        # (places, patch values, batch)
        patches = cells.index_select(0, patch_cells.flatten()).view(-1, weight.shape[1], batch)

        # (places, filters, batch): bias + weight @ patch
        outputs = torch.baddbmm(self.bias[:, None], weight.expand(len(patches), -1, -1), patches)
        return outputs.view(*output_size, -1, batch).permute(4, 3, 0, 1, 2)


def _torch_is_slow(layer: nn.Module, x: Tensor) -> bool:
    """Whether the layer is training on a CPU in 32 bits."""
    return layer.training and x.is_cpu and not torch.is_autocast_enabled("cpu")


@lru_cache(maxsize=8)
def _patch_cells(size: tuple[int, ...], kernel: tuple[int, ...], stride: tuple[int, ...]) -> Tensor:
    """(*output size, kernel cells): the numbers of the input cells under each place of a kernel."""
    n_cells = torch.Size(size).numel()
    cells = torch.arange(n_cells).view(size)
    for axis, (length, step) in enumerate(zip(kernel, stride, strict=True)):
        cells = cells.unfold(axis, length, step)
    return cells.flatten(len(size))
