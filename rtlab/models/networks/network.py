"""A torch network behind the model contract. Only fitting needs Lightning."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import torch
from torch import Tensor, nn

from rtlab.config.fitting import Trainer
from rtlab.config.hints import Positive
from rtlab.errors import UserError
from rtlab.models.contract import FitContext, Model, Part, State
from rtlab.models.networks.devices import device_for, granted_threads
from rtlab.models.networks.layers import in_chunks
from rtlab.models.networks.levelling import Levelling
from rtlab.models.networks.losses import Loss, class_loss, hybrid_loss, squared_loss
from rtlab.models.networks.spectrum import SpectrumLayer

_REGRESSION_LOSSES: dict[str, Loss] = {"hybrid": hybrid_loss, "squared": squared_loss}

_TRIALS_TO_CHECK = 2


@dataclass
class Network(Model):
    """A model whose subclass only builds the layers.

    Attributes:
        lr, weight_decay: Those of the optimizer.
        dropout: The share of units that each dropout layer silences in training.
        loss: That of a regression. A classifier always minimises the cross-entropy.
    """

    lr: Positive = 3e-4
    weight_decay: Annotated[float, (0, None)] = 0.01
    dropout: Annotated[float, (0, 0.95)] = 0.2
    loss: Literal["hybrid", "squared"] = "hybrid"

    _accelerator = "cpu"

    @abstractmethod
    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """The layers from a (batch, *shape) input to (batch, outputs).

        A regression has one output, in SDs about the mean RT. A classifier has a logit a class.
        """

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Train on `train`, and keep the epoch with the least loss on `val`."""
        from rtlab.models.networks.components import Optimization
        from rtlab.models.networks.fitting import fit_network
        from rtlab.models.networks.module import NetworkModule
        from rtlab.models.networks.procedure import make_datamodule

        loss = class_loss if context.classes else _REGRESSION_LOSSES[self.loss]
        optimization = Optimization(
            context.optimizer, context.scheduler, self.lr, self.weight_decay
        )
        # Both leave the caller's torch as it was.
        with granted_threads(), torch.random.fork_rng(devices=[]):
            torch.manual_seed(context.seed)
            net = self._untrained(train, context)
            module = NetworkModule(net, loss, optimization, context.trainer.within_recordings)
            fit_network(module, make_datamodule(train, val, context), context)
        self.net = net.eval()
        self.predict_on(context.trainer.accelerator)
        if context.trainer.within_recordings:
            self._level(train, val)

    def suits_one_core(self, trainer: Trainer) -> bool:
        """On a CPU a step is too small for threads to share well."""
        return trainer.devices == 1 and device_for(trainer.accelerator).type == "cpu"

    def predict_on(self, accelerator: str) -> None:
        """The layers move there with the next prediction."""
        self._accelerator = accelerator

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities."""
        outputs = self._outputs(x).double()
        is_regression = outputs.ndim == 1
        if is_regression:
            return outputs.numpy()
        return outputs.softmax(dim=1).numpy()

    def save(self) -> State:
        """The weights, and `sizes`: the shape of one trial's input, then the number of outputs."""
        state = {"sizes": np.array(self.sizes)}
        if self.net.spectrum is not None:
            state["frequency_axis"] = np.array([self.net.spectrum.axis - 1])
        for name, tensor in self.net.state_dict().items():
            state[name] = tensor.cpu().numpy()
        return state

    def load(self, state: State) -> None:
        """Build the layers anew, and give them the weights that `save` gave."""
        self.sizes = tuple(state["sizes"].tolist())
        shape = self.sizes[:-1]
        spectrum = None
        if "frequency_axis" in state:
            spectrum = SpectrumLayer(shape, state["frequency_axis"].item())
        with torch.random.fork_rng(devices=[]):
            self.net = Scaled(self._checked_layers(), spectrum).eval()
        if "levelling.slope" in state:
            self.net.levelling = Levelling(self.sizes[-1])

        weights = {}
        for name, untrained in self.net.state_dict().items():
            if name not in state or state[name].size != untrained.numel():
                raise UserError(
                    f"{type(self).__name__}.build gives other layers than those that were trained, "
                    f"first in {name}. Restore the class as it was, or train again."
                )
            weights[name] = torch.tensor(state[name]).reshape(untrained.shape)
        self.net.load_state_dict(weights)

    def _outputs(self, x: np.ndarray) -> Tensor:
        self.net.move_to(device_for(self._accelerator))
        with granted_threads(), torch.no_grad():
            return in_chunks(self.net, torch.from_numpy(x), self.net.device)

    def _level(self, train: Part, val: Part) -> None:
        """On both parts, since a level needs as many people as there are."""
        levelling = Levelling(self.sizes[-1])
        levelling.fit(
            torch.cat([self._outputs(train.x), self._outputs(val.x)]),
            np.concatenate([train.y, val.y]),
            np.concatenate([train.weights, val.weights]),
            np.concatenate([train.groups, val.groups]),
        )
        self.net.levelling = levelling.to(self.net.device)

    def _untrained(self, train: Part, context: FitContext) -> "Scaled":
        settings = context.trainer
        shape = train.x.shape[1:]
        self.sizes = (*shape, context.classes or 1)

        spectrum = None
        is_wanted = settings.smoothing_bins or settings.weigh_spectrum or settings.spectrum_noise
        if is_wanted and context.frequency_axis is not None:
            spectrum = SpectrumLayer(shape, context.frequency_axis, settings.spectrum_noise)
            spectrum.fit(train, settings.smoothing_bins, settings.weigh_spectrum)

        target_sd = train.y.std()
        if target_sd == 0:
            target_sd = 1
        return Scaled(self._checked_layers(), spectrum, train.y.mean(), target_sd)

    def _checked_layers(self) -> nn.Module:
        """What `build` gives, after a trial run, which also settles the sizes of lazy layers."""
        shape = self.sizes[:-1]
        outputs = self.sizes[-1]
        call = f"{type(self).__name__}.build({shape}, {outputs})"
        layers = self.build(shape, outputs)
        if not isinstance(layers, nn.Module):
            raise UserError(f"{call} must return a torch.nn.Module, not {type(layers).__name__}.")

        training_layers = [layer for layer in layers.modules() if layer.training]
        try:
            with torch.no_grad():
                output_shape = tuple(layers.eval()(torch.zeros(_TRIALS_TO_CHECK, *shape)).shape)
        except RuntimeError as error:
            raise UserError(
                f"The layers of {call} cannot read a batch of shape "
                f"{(_TRIALS_TO_CHECK, *shape)}: {error}"
            ) from error
        for layer in training_layers:
            layer.training = True

        if output_shape != (_TRIALS_TO_CHECK, outputs):
            raise UserError(
                f"The layers of {call} must give (batch, {outputs}), "
                f"but gave {output_shape} for a batch of {_TRIALS_TO_CHECK}."
            )
        return layers


class Scaled(nn.Module):
    """Lets the `body` of a regression work in SDs about the mean RT, while its loss sees ms."""

    mean_ms: Tensor
    sd_ms: Tensor

    def __init__(
        self,
        body: nn.Module,
        spectrum: SpectrumLayer | None = None,
        mean_ms: float = 0.0,
        sd_ms: float = 1.0,
    ) -> None:
        super().__init__()
        self.spectrum = spectrum
        self.body = body
        self.levelling: Levelling | None = None
        self.register_buffer("mean_ms", torch.tensor([mean_ms], dtype=torch.float32))
        self.register_buffer("sd_ms", torch.tensor([sd_ms], dtype=torch.float32))

    @property
    def device(self) -> torch.device:
        """Where the weights are."""
        return self.mean_ms.device

    def move_to(self, device: torch.device) -> None:
        """Costs nothing once the weights are there, which a live prediction needs."""
        if self.device.type != device.type:
            self.to(device)

    def forward(self, x: Tensor) -> Tensor:
        """(batch,) RTs in ms, or a classifier's (batch, classes) logits."""
        if self.spectrum is not None:
            x = self.spectrum(x)
        outputs = self.body(x).float()
        is_regression = outputs.shape[1] == 1
        if is_regression:
            outputs = outputs[:, 0] * self.sd_ms + self.mean_ms
        if self.levelling is not None:
            outputs = self.levelling(outputs)
        return outputs
