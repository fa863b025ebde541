"""A torch network behind the model contract. Only fitting needs Lightning."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import torch
from torch import Tensor, nn

from rtlab.config.schema import Positive
from rtlab.models.contract import FitContext, Model, Part, State
from rtlab.models.networks.losses import Loss, class_loss, hybrid_loss, squared_loss

# Outside training, so many trials pass through a network at a time, which bounds the memory.
INFERENCE_BATCH = 256

_REGRESSION_LOSSES: dict[str, Loss] = {"hybrid": hybrid_loss, "squared": squared_loss}


@dataclass
class Network(Model):
    """A model whose subclass only builds the layers.

    Attributes:
        lr, weight_decay: Those of AdamW.
        dropout: The share of units that each dropout layer silences in training.
        loss: That of a regression. A classifier always minimises the cross-entropy.
    """

    lr: Positive = 3e-4
    weight_decay: Annotated[float, (0, None)] = 0.01
    dropout: Annotated[float, (0, 0.95)] = 0.2
    loss: Literal["hybrid", "squared"] = "hybrid"

    @abstractmethod
    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """The layers from a (batch, *shape) input to (batch, outputs)."""

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Train on `train`, and keep the epoch with the least loss on `val`."""
        from rtlab.models.networks.fitting import Objective, fit_network

        shape = train.x.shape[1:]
        if context.classes:
            outputs = context.classes
            loss: Loss = class_loss
        else:
            outputs = 1
            loss = _REGRESSION_LOSSES[self.loss]
        objective = Objective(loss, self.lr, self.weight_decay)

        target_sd = train.y.std()
        if target_sd == 0:
            target_sd = 1

        with torch.random.fork_rng(devices=[]):  # leaves the caller's random state as it was
            torch.manual_seed(context.seed)
            net = Scaled(self.build(shape, outputs), train.y.mean(), target_sd)
            best_weights = fit_network(net, objective, train, val, context)
        self.load({"sizes": np.array([*shape, outputs]), **best_weights})

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities."""
        batches = torch.from_numpy(x).split(INFERENCE_BATCH)
        with torch.inference_mode():
            outputs = torch.cat([self.net(batch) for batch in batches]).double()
        is_regression = outputs.ndim == 1
        if is_regression:
            return outputs.numpy()
        return outputs.softmax(dim=1).numpy()

    def save(self) -> State:
        """The weights, and `sizes`: the shape of one trial's input, then the number of outputs."""
        state = {"sizes": np.array(self.sizes)}
        for name, tensor in self.net.state_dict().items():
            state[name] = tensor.numpy()
        return state

    def load(self, state: State) -> None:
        """Build the layers anew, and give them the weights that `save` gave."""
        self.sizes = tuple(state["sizes"].tolist())
        shape = self.sizes[:-1]
        outputs = self.sizes[-1]
        with torch.random.fork_rng(devices=[]):
            self.net = Scaled(self.build(shape, outputs)).eval()

        weights = {}
        for name, untrained in self.net.state_dict().items():
            weights[name] = torch.tensor(state[name]).reshape(untrained.shape)
        self.net.load_state_dict(weights)


class Scaled(nn.Module):
    """Lets the `body` of a regression work in SDs about the mean RT, while its loss sees ms."""

    mean_ms: Tensor
    sd_ms: Tensor

    def __init__(self, body: nn.Module, mean_ms: float = 0.0, sd_ms: float = 1.0) -> None:
        super().__init__()
        self.body = body
        self.register_buffer("mean_ms", torch.tensor([mean_ms], dtype=torch.float32))
        self.register_buffer("sd_ms", torch.tensor([sd_ms], dtype=torch.float32))

    def forward(self, x: Tensor) -> Tensor:
        """(batch,) RTs in ms, or a classifier's (batch, classes) logits as they are."""
        outputs = self.body(x).float()
        is_regression = outputs.shape[1] == 1
        if is_regression:
            return outputs[:, 0] * self.sd_ms + self.mean_ms
        return outputs
