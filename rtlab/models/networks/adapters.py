"""`model=torch` and `model=lightning`: a user's own module as a model."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from torch import nn

from rtlab.config.targets import instantiate, target_of
from rtlab.errors import UserError
from rtlab.models.contract import FitContext, Part, Setup
from rtlab.models.networks.network import Network
from rtlab.models.networks.neural_model import NeuralModel

if TYPE_CHECKING:
    import pytorch_lightning as pl

_TRIALS_TO_COMPARE = 16
_MOST_RELATIVE_ERROR = 1e-4


def constructor_arguments(sizes: tuple[int, ...], setup: Setup) -> dict[str, Any]:
    """What a module gets if its constructor names it. The last three are braindecode's names."""
    shape, outputs = sizes[:-1], sizes[-1]
    return {
        "shape": shape,
        "outputs": outputs,
        "sfreq": setup.sfreq,
        "channels": list(setup.channels),
        "n_chans": len(setup.channels),
        "n_times": shape[-1],
        "n_outputs": outputs,
    }


@dataclass
class TorchModel(Network):
    """Any `nn.Module`, trained by `RTModule` as the built-in networks are.

    Attributes:
        net: Its `_target_` and its arguments.
    """

    net: dict[str, Any] = field(default_factory=dict)
    dropout: float = field(default=0.0, init=False)  # the module has its own

    unbuilt_settings = ("net", "loss")

    def __post_init__(self) -> None:
        target_of(self.net, "model.net")

    @property
    def _label(self) -> str:
        """The setting that names the module."""
        return f"model.net._target_={self.net['_target_']}"

    def build(self, shape: tuple[int, ...], outputs: int) -> nn.Module:
        """The user's module."""
        offered = constructor_arguments((*shape, outputs), self._setup)
        return instantiate(self.net, "model.net", offered=offered)


@dataclass
class LightningModel(NeuralModel):
    """Any LightningModule, whose own steps and optimizers run.

    Attributes:
        module: Its `_target_` and its arguments.
    """

    module: dict[str, Any] = field(default_factory=dict)

    unbuilt_settings = ("module",)

    def __post_init__(self) -> None:
        target_of(self.module, "model.module")

    @property
    def _label(self) -> str:
        """The setting that names the module."""
        return f"model.module._target_={self.module['_target_']}"

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Train it, and refuse a module that would predict otherwise once it is stored."""
        super().fit(train, val, context)
        stored = replace(self)
        stored.set_up(self._setup)
        stored.load(self.save())

        x = val.x[:_TRIALS_TO_COMPARE]
        is_repeatable = np.array_equal(self.predict(x), self.predict(x))
        is_same = np.allclose(stored.predict(x), self.predict(x), rtol=_MOST_RELATIVE_ERROR)
        if is_repeatable and not is_same:
            raise UserError(
                f"{self._label} predicts otherwise when it is rebuilt from its state_dict. "
                "Keep all that it learns in parameters or buffers (`self.register_buffer`)."
            )

    def _build(self, frequency_axis: int | None) -> None:
        self._layers = self._new_module()

    def _make_module(self, train: Part, context: FitContext) -> "pl.LightningModule":
        self._build(frequency_axis=None)
        return self._layers

    def _make_data(self, train: Part, val: Part, context: FitContext) -> "pl.LightningDataModule":
        from rtlab.datamodules.lightning import Batch, BatchDataModule, make_augmentations

        return BatchDataModule(
            Batch.of(train, context.classes),
            Batch.of(val, context.classes),
            context.trainer,
            context.seed,
            make_augmentations(context.augment),
        )

    def _new_module(self) -> "pl.LightningModule":
        import pytorch_lightning as pl

        offered = constructor_arguments(self.sizes, self._setup)
        module = instantiate(self.module, "model.module", offered=offered)
        if not isinstance(module, pl.LightningModule):
            raise UserError(
                f"{self._label} must be a subclass of pytorch_lightning.LightningModule, and not "
                "of the one in `lightning.pytorch`. For a plain nn.Module, use model=torch."
            )
        self._check_layers(module)
        return module
