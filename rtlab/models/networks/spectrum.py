"""What a network does to a spectrum before its own layers: smooth it, weigh it, and add noise."""

from collections.abc import Iterator

import numpy as np
import torch
from scipy.stats import rankdata
from torch import Tensor, nn

from rtlab.models.contract import FitContext, Part

# Keeps a ratio finite, for an input or a target that never varies.
_TINY = 1e-12


def spectrum_axis(context: FitContext) -> int | None:
    """The axis of one input along which a SpectrumLayer works, or None if none is wanted."""
    settings = context.trainer
    is_wanted = settings.smoothing_bins or settings.weigh_spectrum or settings.spectrum_noise
    return context.frequency_axis if is_wanted else None


class SpectrumLayer(nn.Module):
    """gain × (smooth spectrum − centre), plus noise in training.

    One bin of one window's periodogram is as uncertain as it is large, while a rhythm spans many.
    A scaled input is nearly the natural log of the power over its usual level, so the average is
    taken of its exponential: in a mean of logs, random dips would count most.

    Attributes:
        axis: Which axis of a batch holds the frequencies.
        kernel: (frequencies, frequencies) weights, whose columns sum to one.
        centre, gain: Give the result zero mean, and a mean variance of one within a recording.
        noise_sd: That of the white noise, which keeps a network from memorising trials.
    """

    kernel: Tensor
    centre: Tensor
    gain: Tensor

    def __init__(self, shape: tuple[int, ...], frequency_axis: int, noise_sd: float = 0.0) -> None:
        super().__init__()
        self.axis = frequency_axis + 1
        self.noise_sd = noise_sd
        self.register_buffer("kernel", torch.eye(shape[frequency_axis]))
        self.register_buffer("centre", torch.zeros(shape))
        self.register_buffer("gain", torch.ones(shape))

    @classmethod
    def fitted(cls, train: Part, context: FitContext) -> "SpectrumLayer | None":
        """The layer that the `trainer.` settings ask for, or None if the input is no spectrum."""
        settings = context.trainer
        axis = spectrum_axis(context)
        if axis is None:
            return None
        layer = cls(train.x.shape[1:], axis, settings.spectrum_noise)
        layer.fit(train, settings.smoothing_bins, settings.weigh_spectrum)
        return layer

    def fit(self, train: Part, sd_bins: float, is_weighed: bool) -> None:
        """Take a Gaussian kernel of this SD, or none for 0, and standardise on the trials.

        If `is_weighed`, an input's gain grows with its relevance to the target.
        """
        if sd_bins > 0:
            bins = torch.arange(len(self.kernel))
            bell = torch.exp(-0.5 * ((bins[:, None] - bins) / sd_bins).square())
            self.kernel = bell / bell.sum(dim=0)

        # Sums over the trials. All but the first are of deviations from the recording's mean.
        totals = torch.zeros_like(self.centre)
        input_squares = torch.zeros_like(self.centre)
        products = torch.zeros_like(self.centre)
        target_squares = 0.0
        for spectra, ranks in self._recordings(train):
            totals += spectra.sum(dim=0)
            input_deviations = spectra - spectra.mean(dim=0)
            target_deviations = ranks - ranks.mean()
            input_squares += input_deviations.square().sum(dim=0)
            products += torch.tensordot(target_deviations, input_deviations, dims=1)
            target_squares += float(target_deviations.square().sum())
        self.centre = totals / len(train.x)

        if not input_squares.any():  # as when no recording has two trials
            return
        degrees_of_freedom = len(train.x) - len(np.unique(train.groups))
        if is_weighed:
            r = products / torch.sqrt(input_squares * target_squares + _TINY)
            self.gain = relevance(r, degrees_of_freedom, self.axis - 1)
        mean_variance = (self.gain.square() * input_squares).mean() / degrees_of_freedom
        self.gain = self.gain / mean_variance.sqrt()

    def forward(self, x: Tensor) -> Tensor:
        """(batch, *shape) scaled log powers to smooth ones."""
        x = self.gain * (self._smooth(x) - self.centre)
        if self.training and self.noise_sd > 0:
            return x + self.noise_sd * torch.randn_like(x)
        return x

    def _recordings(self, train: Part) -> Iterator[tuple[Tensor, Tensor]]:
        """Each recording's smooth spectra, and its targets' ranks, in which no outlier decides."""
        ranks = rankdata(train.y) / len(train.y)
        for recording in np.unique(train.groups):
            is_its_trial = train.groups == recording
            spectra = self._smooth(torch.from_numpy(train.x[is_its_trial]))
            yield spectra, torch.tensor(ranks[is_its_trial], dtype=torch.float32)

    def _smooth(self, x: Tensor) -> Tensor:
        power = x.movedim(self.axis, -1).exp()
        mean_power = (power @ self.kernel).to(x.dtype)
        return mean_power.log().movedim(-1, self.axis).contiguous()


def relevance(r: Tensor, degrees_of_freedom: int, frequency_axis: int) -> Tensor:
    """A positive weight for each input of a spectrum, from its correlation `r` with the target.

    It is the root mean square of r at the input's frequency, times that at its channel. Few
    rhythms at few places matter, and so the others do not drown them. Each r² is raised by its
    expected value under the null hypothesis, so that no weight is zero.
    """
    strength = (r.square() + 1 / degrees_of_freedom).movedim(frequency_axis, -1)
    of_frequency = strength.reshape(-1, strength.shape[-1]).mean(dim=0)
    of_channel = strength.mean(dim=-1, keepdim=True)
    return torch.sqrt(of_channel * of_frequency).movedim(-1, frequency_axis).contiguous()
