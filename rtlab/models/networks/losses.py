"""The networks' losses. Each takes a batch's outputs, its targets and its (batch,) weights."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

Loss = Callable[[Tensor, Tensor, Tensor], Tensor]

# Added to each variance, so that a constant side or a batch of one gives r = 0.
_LEAST_VARIANCE_MS2 = 1e-4


def hybrid_loss(predicted_ms: Tensor, true_ms: Tensor, weights: Tensor) -> Tensor:
    """(1 − r) + Σ(predicted − true)² / Σ true² (Chowdhury et al., EMBC 2021).

    The second term depends on the origin of the RTs, so they must not be centred.
    """
    shares = weights / weights.sum()
    r = _correlation(predicted_ms, true_ms, shares)
    return 1 - r + squared_loss(predicted_ms, true_ms, shares)


def squared_loss(predicted_ms: Tensor, true_ms: Tensor, weights: Tensor) -> Tensor:
    """Σ(predicted − true)² / Σ true²: the hybrid loss's second term alone."""
    squared_error = weights @ (predicted_ms - true_ms).square()
    squared_rt = weights @ true_ms.square()
    return squared_error / squared_rt


def class_loss(logits: Tensor, true_class: Tensor, weights: Tensor) -> Tensor:
    """The weighted mean cross-entropy of (batch, classes) logits."""
    trial_losses = cross_entropy(logits, true_class, reduction="none")
    return weights @ trial_losses / weights.sum()


def _correlation(predicted_ms: Tensor, true_ms: Tensor, shares: Tensor) -> Tensor:
    """Pearson's r. The trials' `shares` sum to one, so `shares @ values` is a weighted mean."""
    predicted = predicted_ms - shares @ predicted_ms
    true = true_ms - shares @ true_ms
    covariance = shares @ (predicted * true)
    predicted_variance = shares @ predicted.square() + _LEAST_VARIANCE_MS2
    true_variance = shares @ true.square() + _LEAST_VARIANCE_MS2
    return covariance / torch.sqrt(predicted_variance * true_variance)
