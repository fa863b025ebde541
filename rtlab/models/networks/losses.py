"""The networks' losses. Each takes a batch's outputs, its targets and its (batch,) weights.

People differ far more in their EEG than a person does from trial to trial, so a plain loss rewards
mostly telling the training subjects apart. `within_recordings` removes each recording's mean first.
Only the loss knows of recordings: a prediction needs no other trial.
"""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn.functional import cross_entropy, one_hot

from rtlab.errors import UserError, one_line
from rtlab.models.within import PRIOR_TRIALS

Loss = Callable[[Tensor, Tensor, Tensor], Tensor]

# Added to each variance, so that a constant side or a batch of one gives r = 0.
_LEAST_VARIANCE_MS2 = 1e-4
# Keeps the logarithm finite for a class that a batch lacks.
_LEAST_SHARE = 1e-6


def hybrid_loss(predicted_ms: Tensor, true_ms: Tensor, weights: Tensor) -> Tensor:
    """(1 − r) + Σ(predicted − true)² / Σ true² (Chowdhury et al., EMBC 2021).

    The second term depends on the origin of the RTs, so they must not be centred.
    """
    shares = weights / weights.sum()
    return correlation_loss(predicted_ms, true_ms, weights) + squared_loss(
        predicted_ms, true_ms, shares
    )


def correlation_loss(predicted: Tensor, true_ms: Tensor, weights: Tensor) -> Tensor:
    """1 − r: the hybrid loss's first term alone."""
    return 1 - _correlation(predicted, true_ms, weights / weights.sum())


def squared_loss(predicted_ms: Tensor, true_ms: Tensor, weights: Tensor) -> Tensor:
    """Σ(predicted − true)² / Σ true²: the hybrid loss's second term alone."""
    squared_error = weights @ (predicted_ms - true_ms).square()
    squared_rt = weights @ true_ms.square()
    return squared_error / squared_rt


def class_loss(logits: Tensor, true_class: Tensor, weights: Tensor) -> Tensor:
    """The weighted mean cross-entropy of (batch, classes) logits."""
    trial_losses = cross_entropy(logits, true_class, reduction="none")
    return weights @ trial_losses / weights.sum()


LOSSES: dict[str, Loss] = {
    "hybrid": hybrid_loss,
    "squared": squared_loss,
    "cross_entropy": class_loss,
}


def as_weighted_loss(function: Callable[[Tensor, Tensor], Tensor], is_training: bool) -> Loss:
    """A user's loss of `(prediction, target)`, which gives one value, or one for each trial."""

    def loss(outputs: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
        try:
            value = function(outputs, targets)
        except (TypeError, ValueError, RuntimeError, IndexError) as error:
            raise UserError(
                f"model.loss cannot take a prediction of shape {tuple(outputs.shape)} and a target "
                f"of shape {tuple(targets.shape)} and type {targets.dtype}: {one_line(error)}"
            ) from error
        if not isinstance(value, Tensor) or value.shape not in ((), weights.shape):
            raise UserError("model.loss must return a tensor of one value, or of one a trial.")
        if value.ndim:
            return weights @ value / weights.sum()
        if is_training and weights.min() < weights.max():
            raise UserError(
                "balance=weights needs a loss for each trial, and model.loss gives their mean. "
                "Add model.loss.reduction=none, or use balance=train."
            )
        return value

    return loss


def within_recordings(
    loss: Loss, outputs: Tensor, targets: Tensor, weights: Tensor, groups: Tensor
) -> Tensor:
    """The loss of (batch,) RTs or (batch, classes) logits, without the means of their recordings.

    A class cannot be moved as an RT can, so the logits move to their recording's odds instead.
    """
    outputs = outputs - _mean_offsets(outputs, weights, groups)
    is_regression = outputs.ndim == 1
    if is_regression:
        return loss(outputs, targets - _mean_offsets(targets, weights, groups), weights)

    is_class = one_hot(targets, outputs.shape[1]).to(outputs.dtype)
    batch_shares = weights @ is_class / weights.sum() + _LEAST_SHARE
    recording_shares = batch_shares + _mean_offsets(is_class, weights, groups)
    return loss(outputs + torch.log(recording_shares / batch_shares), targets, weights)


def _mean_offsets(values: Tensor, weights: Tensor, groups: Tensor) -> Tensor:
    """For (batch, ...) values: how far the mean of each one's recording lies over the batch's."""
    columns = values.reshape(len(values), -1)
    deviations = columns - weights @ columns / weights.sum()

    recordings, recording_of_trial = groups.unique(return_inverse=True)
    totals = columns.new_zeros(len(recordings), columns.shape[1])
    totals = totals.index_add(0, recording_of_trial, weights[:, None] * deviations)
    sizes = weights.new_zeros(len(recordings)).index_add(0, recording_of_trial, weights)
    offsets = totals / (sizes[:, None] + PRIOR_TRIALS)
    return offsets[recording_of_trial].reshape(values.shape)


def _correlation(predicted_ms: Tensor, true_ms: Tensor, shares: Tensor) -> Tensor:
    """Pearson's r. The trials' `shares` sum to one, so `shares @ values` is a weighted mean."""
    predicted = predicted_ms - shares @ predicted_ms
    true = true_ms - shares @ true_ms
    covariance = shares @ (predicted * true)
    predicted_variance = shares @ predicted.square() + _LEAST_VARIANCE_MS2
    true_variance = shares @ true.square() + _LEAST_VARIANCE_MS2
    return covariance / torch.sqrt(predicted_variance * true_variance)
