"""The mean and the spread of a network's outputs, which a loss within recordings leaves open."""

import numpy as np
import torch
from torch import Tensor, nn

# Each round of matching the classes' shares leaves a fraction of the error.
_MATCHING_ROUNDS = 30

# Keeps a logarithm or a ratio finite, for an absent class or a constant output.
_TINY = 1e-9


class OutputRescaling(nn.Module):
    """slope × outputs + biases, which keeps the order of a regression's or two classes' outputs."""

    slope: Tensor
    biases: Tensor

    def __init__(self, outputs: int) -> None:
        super().__init__()
        self.register_buffer("slope", torch.ones(1))
        self.register_buffer("biases", torch.zeros(outputs))

    def fit(self, outputs: Tensor, y: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> None:
        """Fit on (trials,) RTs in ms or (trials, classes) logits, given a `Part`'s other fields.

        What the outputs differ between recordings is taken for noise, so the slope is the share
        of their variance that lies within recordings. The biases then make the mean prediction
        the mean RT, or each class's share.
        """
        shares = torch.tensor(weights / weights.sum(), dtype=torch.float32)
        is_regression = outputs.ndim == 1
        if is_regression:
            self.slope[:] = _share_within(outputs[:, None], groups)
            self.biases[:] = shares @ (torch.tensor(y).float() - self.slope * outputs)
            return

        self.slope[:] = _share_within(outputs - outputs.mean(dim=1, keepdim=True), groups)
        class_shares = torch.bincount(torch.tensor(y), shares, minlength=len(self.biases))
        for _ in range(_MATCHING_ROUNDS):
            predicted_shares = shares @ self(outputs).softmax(dim=1)
            self.biases += torch.log((class_shares + _TINY) / (predicted_shares + _TINY))

    def forward(self, outputs: Tensor) -> Tensor:
        """(batch,) RTs in ms, or (batch, classes) logits."""
        return self.slope * outputs + self.biases


def _share_within(outputs: Tensor, groups: np.ndarray) -> float:
    """Of the variance of (trials, outputs), from 0 to 1. It is 1 if no recording has two trials."""
    recordings = np.unique(groups)
    degrees_of_freedom = len(groups) - len(recordings)
    if degrees_of_freedom == 0:
        return 1.0
    squares_within = 0.0
    for recording in recordings:
        recording_outputs = outputs[torch.from_numpy(groups == recording)]
        squares_within += float((recording_outputs - recording_outputs.mean(dim=0)).square().sum())
    total_variance = float(outputs.var(dim=0).sum())
    return min(1.0, (squares_within / degrees_of_freedom + _TINY) / (total_variance + _TINY))
