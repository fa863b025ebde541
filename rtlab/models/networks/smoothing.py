"""What a network does to a spectrum before its own layers."""

import numpy as np
import torch
from torch import Tensor, nn

from rtlab.models.contract import Part

# Enough pairs of trials for a mean and an SD.
_MAX_PAIRS = 1000


class Smoothing(nn.Module):
    """Averages each frequency's power with its neighbours', and adds noise in training.

    One bin of one window's periodogram is as uncertain as it is large, while a rhythm spans many.
    A scaled input is nearly the natural log of the power over its usual level, so the average is
    taken of its exponential: in a mean of logs, the chance dips would count most.

    Attributes:
        axis: Which axis of a batch holds the frequencies.
        kernel: (frequencies, frequencies) weights, whose columns sum to one.
        centre, scale: Give the result zero mean, and unit SD within a recording.
        noise_sd: That of the white noise, which keeps a network from learning trials by heart.
    """

    kernel: Tensor
    centre: Tensor
    scale: Tensor

    def __init__(self, shape: tuple[int, ...], frequency_axis: int, noise_sd: float = 0.0) -> None:
        super().__init__()
        self.axis = frequency_axis + 1
        self.noise_sd = noise_sd
        self.register_buffer("kernel", torch.eye(shape[frequency_axis]))
        self.register_buffer("centre", torch.zeros(shape))
        self.register_buffer("scale", torch.ones(1))

    def fit(self, train: Part, sd_bins: float) -> None:
        """Take a Gaussian kernel of this SD, or none for 0, and standardise on the trials."""
        if sd_bins > 0:
            bins = torch.arange(len(self.kernel))
            bell = torch.exp(-0.5 * ((bins[:, None] - bins) / sd_bins).square())
            self.kernel = bell / bell.sum(dim=0)

        # Nearly all neighbours in this order are two trials of one recording.
        rows = np.argsort(train.groups, kind="stable")
        step = len(rows) // _MAX_PAIRS + 1
        first = self._smooth(torch.from_numpy(train.x[rows[::step]]))
        second = self._smooth(torch.from_numpy(train.x[np.roll(rows, 1)[::step]]))
        self.centre = first.mean(dim=0)
        variance_within = (first - second).square().mean() / 2
        if variance_within > 0:
            self.scale = variance_within.sqrt().reshape(1)

    def forward(self, x: Tensor) -> Tensor:
        """(batch, *shape) scaled log powers to smooth ones."""
        x = (self._smooth(x) - self.centre) / self.scale
        if self.training and self.noise_sd > 0:
            return x + self.noise_sd * torch.randn_like(x)
        return x

    def _smooth(self, x: Tensor) -> Tensor:
        power = x.movedim(self.axis, -1).exp()
        mean_power = (power @ self.kernel).float()
        return mean_power.log().movedim(-1, self.axis).contiguous()
