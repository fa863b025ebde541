"""The networks' losses. Each takes a batch's outputs, targets and weights."""

import torch
from torch import Tensor


def hybrid_loss(predicted: Tensor, true: Tensor, weights: Tensor) -> Tensor:
    """(1 − r) + Σ(x − y)² / Σy², on RTs in ms. A constant side counts as r = 0."""
    share = weights / weights.sum()
    x, y = predicted - share @ predicted, true - share @ true
    r = share @ (x * y) / torch.sqrt((share @ x.square() + 1e-4) * (share @ y.square() + 1e-4))
    return 1 - r + share @ (predicted - true).square() / (share @ true.square())


def squared_loss(predicted: Tensor, true: Tensor, weights: Tensor) -> Tensor:
    """The hybrid loss's second term alone."""
    return weights @ (predicted - true).square() / (weights @ true.square())


def class_loss(logits: Tensor, true: Tensor, weights: Tensor) -> Tensor:
    return (
        weights @ torch.nn.functional.cross_entropy(logits, true, reduction="none") / weights.sum()
    )
