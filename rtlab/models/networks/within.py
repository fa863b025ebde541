"""Losses that compare a trial with the others of its recording.

People differ far more in their EEG than a person does from trial to trial, so a plain loss pays
most for telling the training subjects apart. Here each recording of a batch is first moved to
the batch's level. Only the loss knows of recordings: a prediction needs no other trial.
"""

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from rtlab.models.networks.losses import Loss

# A recording's level is taken as if it had so many more trials at the batch's level. A recording
# of few trials then stays nearly where it is, and the network still learns levels, slowly.
PRIOR_TRIALS = 4

# Keeps the logarithm finite for a class that a batch lacks.
_LEAST_SHARE = 1e-6


def within_recordings(
    loss: Loss, outputs: Tensor, targets: Tensor, weights: Tensor, groups: Tensor
) -> Tensor:
    """The loss of (batch,) RTs or (batch, classes) logits, without the levels of their recordings.

    A class cannot be moved as an RT can, so the logits move to their recording's odds instead.
    """
    outputs = outputs - _level_offsets(outputs, weights, groups)
    is_regression = outputs.ndim == 1
    if is_regression:
        return loss(outputs, targets - _level_offsets(targets, weights, groups), weights)

    is_class = one_hot(targets, outputs.shape[1]).to(outputs.dtype)
    batch_shares = weights @ is_class / weights.sum() + _LEAST_SHARE
    recording_shares = batch_shares + _level_offsets(is_class, weights, groups)
    return loss(outputs + torch.log(recording_shares / batch_shares), targets, weights)


def _level_offsets(values: Tensor, weights: Tensor, groups: Tensor) -> Tensor:
    """For (batch, ...) values: how far the mean of each one's recording lies over the batch's."""
    columns = values.reshape(len(values), -1)
    deviations = columns - weights @ columns / weights.sum()

    recordings, recording_of_trial = groups.unique(return_inverse=True)
    totals = columns.new_zeros(len(recordings), columns.shape[1])
    totals = totals.index_add(0, recording_of_trial, weights[:, None] * deviations)
    sizes = weights.new_zeros(len(recordings)).index_add(0, recording_of_trial, weights)
    offsets = totals / (sizes[:, None] + PRIOR_TRIALS)
    return offsets[recording_of_trial].reshape(values.shape)
