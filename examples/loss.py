"""Train with your own loss: python loss.py [SETTING=VALUE ...]"""

import sys

import torch
from torch import Tensor

import rtlab


def pinball(prediction: Tensor, target: Tensor, quantile: float = 0.5) -> Tensor:
    """The loss of each trial in a quantile regression. Both arguments are (batch,), in ms."""
    error = target - prediction
    return torch.maximum(quantile * error, (quantile - 1) * error)


if __name__ == "__main__":
    result = rtlab.train(
        "model=fcnn", "model.loss={_target_: loss.pinball, quantile: 0.75}", *sys.argv[1:]
    )
    print(result)
