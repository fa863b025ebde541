"""Augment the training batches: python augmentation.py [SETTING=VALUE ...]"""

import sys

import torch
from torch import Tensor, nn

import rtlab


class ChannelDropout(nn.Module):
    """Sets whole channels to zero, which is their mean, each with probability `p`."""

    def __init__(self, p: float = 0.1) -> None:
        super().__init__()
        self.p = p

    def forward(self, x: Tensor) -> Tensor:
        """`x` is (batch, channels, values). Validation and test trials never come here."""
        return x * (torch.rand(*x.shape[:2], 1) >= self.p)


if __name__ == "__main__":
    result = rtlab.train(
        "model=fcnn",
        "datamodule.augment.channels._target_=augmentation.ChannelDropout",
        "datamodule.augment.channels.p=0.2",
        *sys.argv[1:],
    )
    print(result)
