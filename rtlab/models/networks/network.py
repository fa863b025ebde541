"""A network whose subclass only builds the layers, and which `RTModule` trains."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from rtlab.config.hints import Positive
from rtlab.config.targets import instantiate, make_function
from rtlab.errors import UserError
from rtlab.models.contract import FitContext, Part, State
from rtlab.models.networks.devices import device_for
from rtlab.models.networks.neural_model import NeuralModel
from rtlab.models.networks.rescaling import OutputRescaling
from rtlab.models.networks.spectrum import SpectrumLayer

if TYPE_CHECKING:
    import pytorch_lightning as pl

# The name of a regression's loss, or the `_target_` and the arguments of any loss.
LossSetting = Literal["hybrid", "squared"] | dict[str, Any]
# Where torch's optimizers can update all weights in one kernel.
_FUSING_DEVICES = ("cpu", "cuda")
# The scale of the outputs until that of the training trials is known.
_TYPICAL_MEAN_MS = 400.0
_TYPICAL_SD_MS = 100.0


@dataclass
class Network(NeuralModel):
    """A `Model` that `RTModule` trains, and whose subclass only builds the layers.

    A `@dataclass` subclass can add settings of its own.

    Parameters
    ----------
    lr : float
        The learning rate.
    weight_decay : float
        The optimizer's weight decay.
    dropout : float
        The dropout probability, for `build` to use.
    loss : str or dict
        "hybrid" or "squared" for a regression, or the `_target_` and the arguments of any loss.
        Given a name, a classifier uses the cross-entropy.

    Examples
    --------
    >>> class Linear(rtlab.Network):
    ...     def build(self, shape, outputs):
    ...         return nn.Sequential(nn.Flatten(), nn.Linear(math.prod(shape), outputs))
    """

    lr: Positive = 3e-4
    weight_decay: Annotated[float, (0, None)] = 0.01
    dropout: Annotated[float, (0, 0.95)] = 0.2
    loss: LossSetting = "hybrid"

    unbuilt_settings: ClassVar[tuple[str, ...]] = ("loss",)
    if TYPE_CHECKING:
        _layers: "Scaled" = field(init=False)

    @property
    def _label(self) -> str:
        """The method that makes the layers."""
        return f"{type(self).__name__}.build"

    @abstractmethod
    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """Build the layers.

        Parameters
        ----------
        shape : tuple of int
            The shape of one trial's input.
        outputs : int
            1 for a regression, else the number of classes.

        Returns
        -------
        torch.nn.Module
            A module from (batch, *shape) to (batch, outputs): the RT in SDs about its mean, or a
            logit for each class.
        """

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Train the layers, and restore the scale that a loss within recordings leaves open."""
        super().fit(train, val, context)
        if not context.trainer.within_recordings:
            return
        # On both parts, since a mean over people needs as many of them as there are.
        rescaling = OutputRescaling(self.sizes[-1])
        rescaling.fit(
            torch.cat([self._outputs(train.x), self._outputs(val.x)]),
            np.concatenate([train.y, val.y]),
            np.concatenate([train.weights, val.weights]),
            np.concatenate([train.groups, val.groups]),
        )
        self._layers.levelling = rescaling.to(self._layers.mean_ms.device)

    def save(self) -> State:
        """The weights, the sizes, and the axis that holds a spectrum's frequencies."""
        state = super().save()
        if self._layers.spectrum is not None:
            state["frequency_axis"] = np.array([self._layers.spectrum.axis - 1])
        return state

    def _build(self, frequency_axis: int | None) -> None:
        spectrum = None
        if frequency_axis is not None:
            spectrum = SpectrumLayer(self.sizes[:-1], frequency_axis)
        self._layers = Scaled(self._new_body(), spectrum)

    def _load_weights(self, state: State) -> None:
        if "levelling.slope" in state:
            self._layers.levelling = OutputRescaling(self.sizes[-1])
        super()._load_weights(state)

    def _make_module(self, train: Part, context: FitContext) -> "pl.LightningModule":
        import pytorch_lightning as pl

        from rtlab.models.networks.module import RTModule

        spectrum = SpectrumLayer.fitted(train, context)
        body = self._new_body()
        if isinstance(body, pl.LightningModule):
            raise UserError(
                f"{self._label} gives a LightningModule, whose own training_step would not run. "
                "Use model=lightning model.module._target_=MODULE.CLASS, or give a plain nn.Module."
            )
        self._layers = Scaled(body, spectrum)
        self._layers.scale_to(train.y)

        loss: Any = None if context.classes else self.loss
        if not isinstance(self.loss, str):
            loss = make_function(self.loss, "model.loss")
        return RTModule(
            self._layers,
            loss,
            partial(make_optimizer, context.optimizer, self._optimizer_defaults(context)),
            partial(make_scheduler, context.scheduler) if context.scheduler else None,
            within_recordings=context.trainer.within_recordings,
        )

    def _make_data(self, train: Part, val: Part, context: FitContext) -> "pl.LightningDataModule":
        from rtlab.models.networks.procedure import make_datamodule

        return make_datamodule(train, val, context)

    def _new_body(self) -> nn.Module:
        body = self.build(self.sizes[:-1], self.sizes[-1])
        self._check_layers(body)
        return body

    def _optimizer_defaults(self, context: FitContext) -> dict[str, Any]:
        """A fused optimizer is faster, but Lightning cannot always clip its gradients."""
        defaults = {"lr": self.lr, "weight_decay": self.weight_decay}
        is_clipped = context.trainer.others.get("gradient_clip_val")
        can_fuse = device_for(context.trainer.accelerator).type in _FUSING_DEVICES
        if can_fuse and not is_clipped and "foreach" not in context.optimizer:
            defaults["fused"] = True
        return defaults


def make_optimizer(settings: Any, defaults: dict[str, Any], parameters: Any) -> Optimizer:
    """The optimizer of the `optimizer.` settings, which go before the model's `defaults`."""
    return instantiate(settings, "optimizer", parameters, offered=defaults, base=Optimizer)


def make_scheduler(settings: Any, optimizer: Optimizer) -> LRScheduler:
    """The scheduler of the `scheduler.` settings."""
    return instantiate(settings, "scheduler", optimizer, base=LRScheduler)


class Scaled(nn.Module):
    """Lets the `body` of a regression work in SDs about the mean RT, while its loss sees ms.

    The names of its attributes name the weights in a model folder.
    """

    mean_ms: Tensor
    sd_ms: Tensor

    def __init__(self, body: nn.Module, spectrum: SpectrumLayer | None = None) -> None:
        super().__init__()
        self.spectrum = spectrum
        self.body = body
        self.levelling: OutputRescaling | None = None
        self.register_buffer("mean_ms", torch.tensor([_TYPICAL_MEAN_MS]))
        self.register_buffer("sd_ms", torch.tensor([_TYPICAL_SD_MS]))

    def scale_to(self, rt_ms: np.ndarray) -> None:
        """Take the mean and the SD of these RTs."""
        self.mean_ms.fill_(float(rt_ms.mean()))
        self.sd_ms.fill_(float(rt_ms.std()) or 1.0)

    def forward(self, x: Tensor) -> Tensor:
        """(batch,) RTs in ms, or a classifier's (batch, classes) logits."""
        if self.spectrum is not None:
            x = self.spectrum(x)
        outputs = self.body(x).float().reshape(len(x), -1)
        is_regression = outputs.shape[1] == 1
        if is_regression:
            outputs = outputs[:, 0] * self.sd_ms + self.mean_ms
        if self.levelling is not None:
            outputs = self.levelling(outputs)
        return outputs
