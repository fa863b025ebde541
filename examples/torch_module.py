"""Train your own nn.Module: python torch_module.py [SETTING=VALUE ...]"""

import math
import sys

from torch import Tensor, nn

import rtlab


class Perceptron(nn.Module):
    """rtlab fills in `shape` and `outputs`, because the constructor names them."""

    def __init__(self, shape: tuple[int, ...], outputs: int, hidden: int = 32) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Flatten(), nn.Linear(math.prod(shape), hidden), nn.GELU(), nn.Linear(hidden, outputs)
        )

    def forward(self, x: Tensor) -> Tensor:
        """(batch, outputs): an RT in SDs about the mean, or a logit for each class."""
        return self.layers(x)


if __name__ == "__main__":
    result = rtlab.train(
        "model=torch",
        "model.net._target_=torch_module.Perceptron",
        "model.net.hidden=64",
        *sys.argv[1:],
    )
    print(result)
