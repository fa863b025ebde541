"""A torch network behind the model contract. Only fitting needs Lightning."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import torch
from torch import Tensor, nn

from rtlab.config.schema import Positive
from rtlab.models.contract import FitContext, Model, Part, State
from rtlab.models.networks.losses import class_loss, hybrid_loss, squared_loss


class Scaled(nn.Module):
    """Gives logits, or RTs in ms from a body whose output is in SDs about the mean."""

    mean_ms: Tensor
    sd_ms: Tensor

    def __init__(self, body: nn.Module, mean_ms: float = 0.0, sd_ms: float = 1.0) -> None:
        super().__init__()
        self.body = body
        self.register_buffer("mean_ms", torch.tensor([mean_ms], dtype=torch.float32))
        self.register_buffer("sd_ms", torch.tensor([sd_ms], dtype=torch.float32))

    def forward(self, x: Tensor) -> Tensor:
        out = self.body(x).float()
        return out[:, 0] * self.sd_ms + self.mean_ms if out.shape[1] == 1 else out


@dataclass
class Network(Model):
    lr: Positive = 3e-4
    weight_decay: Annotated[float, (0, None)] = 0.01
    dropout: Annotated[float, (0, 0.95)] = 0.2
    loss: Literal["hybrid", "squared"] = "hybrid"

    @abstractmethod
    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """The layers for inputs of one trial's `shape`."""

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        from rtlab.models.networks.fitting import Fit, fit_network

        self.sizes = (*train.x.shape[1:], max(context.classes, 1))
        loss = (
            class_loss
            if context.classes
            else {"hybrid": hybrid_loss, "squared": squared_loss}[self.loss]
        )
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(context.seed)
            self.net = Scaled(
                self.build(self.sizes[:-1], self.sizes[-1]), train.y.mean(), train.y.std() or 1
            )
            weights = fit_network(
                Fit(self.net, loss, self.lr, self.weight_decay), train, val, context
            )
        self.load({"sizes": np.array(self.sizes), **weights})

    def predict(self, x: np.ndarray) -> np.ndarray:
        with torch.inference_mode():
            out = torch.cat([self.net(part) for part in torch.from_numpy(x).split(256)]).double()
        return (out.softmax(dim=1) if out.ndim == 2 else out).numpy()

    def save(self) -> State:
        return {"sizes": np.array(self.sizes)} | {
            name: value.numpy() for name, value in self.net.state_dict().items()
        }

    def load(self, state: State) -> None:
        self.sizes = tuple(state["sizes"].tolist())
        with torch.random.fork_rng(devices=[]):
            self.net = Scaled(self.build(self.sizes[:-1], self.sizes[-1])).eval()
        shapes = {name: value.shape for name, value in self.net.state_dict().items()}
        self.net.load_state_dict(
            {name: torch.tensor(state[name]).reshape(shape) for name, shape in shapes.items()}
        )
