"""Torch's convolutions, with the same weights and results, but faster to train on a CPU in 32 bits."""

from functools import lru_cache

import torch
from torch import Tensor, nn


def _is_slow(layer: nn.Module, x: Tensor) -> bool:
    return layer.training and x.is_cpu and not torch.is_autocast_enabled("cpu")


@lru_cache(maxsize=8)
def _patches(size: tuple[int, ...], kernel: tuple[int, ...], stride: tuple[int, ...]) -> Tensor:
    """(*output size, kernel cells): the input cells under each place of the kernel."""
    cells = torch.arange(torch.Size(size).numel()).view(size)
    for axis, (length, step) in enumerate(zip(kernel, stride, strict=True)):
        cells = cells.unfold(axis, length, step)
    return cells.flatten(len(size))


class Conv3d(nn.Conv3d):
    """Without padding. A matrix product at each place, with the batch last in memory so that patches copy quickly."""

    def forward(self, input: Tensor) -> Tensor:
        if not _is_slow(self, input):
            return super().forward(input)
        assert self.bias is not None
        patches, batch = _patches(input.shape[2:], self.kernel_size, self.stride), len(input)
        weight = self.weight.permute(0, 2, 3, 4, 1).flatten(1)
        cells = input.permute(2, 3, 4, 1, 0).flatten(0, 2).contiguous()
        columns = cells.index_select(0, patches.flatten()).view(-1, weight.shape[1], batch)
        out = torch.baddbmm(self.bias[:, None], weight.expand(len(columns), -1, -1), columns)
        return out.view(*patches.shape[:3], -1, batch).permute(4, 3, 0, 1, 2)


class Conv1d(nn.Conv1d):
    """Of one input channel, without padding or stride. A product of spectra."""

    def forward(self, input: Tensor) -> Tensor:
        if not _is_slow(self, input):
            return super().forward(input)
        assert self.bias is not None
        length = input.shape[2]
        spectra = torch.fft.rfft(input) * torch.fft.rfft(self.weight[:, 0], length).conj()
        return (
            torch.fft.irfft(spectra, length)[..., : length - self.kernel_size[0] + 1]
            + self.bias[:, None]
        )
