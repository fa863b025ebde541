"""A model that Lightning trains. Only fitting imports Lightning; predicting needs torch alone."""

import copy
import math
import tempfile
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor, nn

from rtlab.config.fitting import VAL_LOSS, Trainer
from rtlab.errors import UserError, one_line
from rtlab.models.contract import FitContext, InitialWeights, Model, Part, State
from rtlab.models.networks.devices import device_count, device_for, in_chunks, limited_threads
from rtlab.models.networks.spectrum import spectrum_axis
from rtlab.models.networks.transfer import CarriedLayers, carry_over
from rtlab.runtime import console

if TYPE_CHECKING:
    import pytorch_lightning as pl

_TRIALS_TO_CHECK = 2


class NeuralModel(Model):
    """A subclass makes the LightningModule and its data, and this class trains and runs it.

    Attributes:
        _layers: What predicts: (batch,) or (batch, 1) RTs in ms, or (batch, classes) logits.
        sizes: The shape of one trial's input, and then the number of outputs.
    """

    _layers: nn.Module
    sizes: tuple[int, ...]
    learns_from_batches = True

    @property
    @abstractmethod
    def _label(self) -> str:
        """What messages call the code that makes the layers."""

    @abstractmethod
    def _build(self, frequency_axis: int | None) -> None:
        """Make untrained `_layers` for `sizes`, to be given stored weights."""

    @abstractmethod
    def _make_module(self, train: Part, context: FitContext) -> "pl.LightningModule":
        """Make untrained `_layers`, and return the LightningModule that trains them."""

    @abstractmethod
    def _make_data(self, train: Part, val: Part, context: FitContext) -> "pl.LightningDataModule":
        """The batches that the module learns from and is validated on."""

    def fit(self, train: Part, val: Part, context: FitContext) -> None:
        """Train on `train`, or resume from a checkpoint, and keep the best epoch on `val`."""
        from rtlab.models.networks.callbacks import FitProgress
        from rtlab.models.networks.trainer import lightning_session, make_trainer

        self.sizes = (*train.x.shape[1:], context.classes or 1)
        with (
            lightning_session(context.trainer, context.seed),
            tempfile.TemporaryDirectory() as scratch_dir,
            console.progress("Epochs", context.trainer.max_epochs) as advance,
        ):
            module = self._make_module(train, context)
            if context.initial:
                self._start_from(context.initial, context)
            datamodule = self._make_data(train, val, context)
            progress = FitProgress(Path(context.checkpoint or scratch_dir), context, advance)
            if not progress.is_finished():
                trainer = make_trainer(
                    context, progress.callbacks(), progress.logger, progress.folder
                )
                trainer.fit(module, datamodule, ckpt_path=progress.checkpoint_to_resume())
                progress.finish(module)
            best_weights, epochs = progress.result()

        _check_converged(epochs)
        module.float().load_state_dict(best_weights)
        self._layers.eval()

    def predict(self, x: np.ndarray) -> np.ndarray:
        """(trials,) RTs in ms, or (trials, classes) probabilities."""
        outputs = self._outputs(x).double().reshape(len(x), -1)
        is_regression = outputs.shape[1] == 1
        if is_regression:
            return outputs[:, 0].numpy()
        return outputs.softmax(dim=1).numpy()

    def save(self) -> State:
        """The weights, and `sizes`."""
        state = {"sizes": np.array(self.sizes)}
        for name, tensor in self._layers.state_dict().items():
            if not isinstance(tensor, Tensor):
                raise UserError(
                    f"The module's state_dict holds a {type(tensor).__name__} as {name}, "
                    "which only pickle could store. Keep it in a buffer."
                )
            state[name] = tensor.cpu().numpy()
        return state

    def load(self, state: State) -> None:
        """Build the layers anew, and give them the weights that `save` gave."""
        self.sizes = tuple(state["sizes"].tolist())
        with torch.random.fork_rng(devices=[]):
            self._build(state["frequency_axis"].item() if "frequency_axis" in state else None)
        self._load_weights(state)

    def try_initial_weights(
        self, shape: tuple[int, ...], context: FitContext, initial: InitialWeights
    ) -> CarriedLayers:
        """Which layers a fit to inputs of this shape would take from `initial`."""
        self.sizes = (*shape, context.classes or 1)
        with torch.random.fork_rng(devices=[]):
            self._build(spectrum_axis(context))
            return self._start_from(initial, context)

    def suits_one_core(self, trainer: Trainer) -> bool:
        """On a CPU a step is too small for threads to share well."""
        return device_count(trainer) == 1 and not self.uses_gpu(trainer)

    def uses_gpu(self, trainer: Trainer) -> bool:
        """As `trainer.accelerator` and the machine decide."""
        return device_for(trainer.accelerator).type != "cpu"

    def parameter_count(self) -> float:
        """The number of weights."""
        return sum(parameter.numel() for parameter in self._layers.parameters())

    def _start_from(self, initial: InitialWeights, context: FitContext) -> CarriedLayers:
        if initial.wider_shape is None:
            return carry_over(self._layers, None, initial)
        wider = copy.copy(self)
        wider.sizes = (*initial.wider_shape, self.sizes[-1])
        channels = self._setup.channels
        wider.set_up(replace(self._setup, channels=(*channels, channels[0])))
        wider._build(spectrum_axis(context))
        return carry_over(self._layers, wider._layers, initial)

    def _outputs(self, x: np.ndarray) -> Tensor:
        device = device_for(self._setup.accelerator)
        first_weight = next(self._layers.parameters(), None)
        if first_weight is not None and first_weight.device.type != device.type:
            self._layers.to(device)
        with limited_threads(), torch.no_grad():
            return in_chunks(self._layers, torch.from_numpy(x), device)

    def _load_weights(self, state: State) -> None:
        """Give untrained `_layers` the weights that `save` gave."""
        weights = {}
        for name, untrained in self._layers.state_dict().items():
            if name not in state or state[name].size != untrained.numel():
                raise UserError(
                    f"{self._label} gives other layers than those that were trained, "
                    f"first in {name}. Restore the class as it was, or train again."
                )
            weights[name] = torch.tensor(state[name]).reshape(untrained.shape)
        self._layers.load_state_dict(weights)
        self._layers.eval()

    def _check_layers(self, layers: Any) -> None:
        """Run a batch of zeros through new layers, which also settles the sizes of lazy ones."""
        if not isinstance(layers, nn.Module):
            raise UserError(
                f"{self._label} must give a torch.nn.Module, not {type(layers).__name__}."
            )
        *shape, outputs = self.sizes
        batch_shape = (_TRIALS_TO_CHECK, *shape)
        training_layers = [layer for layer in layers.modules() if layer.training]
        try:
            with torch.no_grad():
                output = layers.eval()(torch.zeros(batch_shape))
        except Exception as error:
            raise UserError(
                f"{self._label} cannot read a batch of shape {batch_shape}: {one_line(error)}\n"
                "Its `forward` must take x alone, and `datamodule` decides the shape of x."
            ) from error
        for layer in training_layers:
            layer.training = True

        given = tuple(output.shape) if isinstance(output, Tensor) else type(output).__name__
        is_squeezed_rt = outputs == 1 and given == (_TRIALS_TO_CHECK,)
        if given != (_TRIALS_TO_CHECK, outputs) and not is_squeezed_rt:
            raise UserError(
                f"{self._label} must give (batch, {outputs}), "
                f"but gave {given} for a batch of {_TRIALS_TO_CHECK}."
            )


def _check_converged(epochs: Sequence[Mapping[str, float]]) -> None:
    val_losses = [values[VAL_LOSS] for values in epochs if VAL_LOSS in values]
    if val_losses and not any(math.isfinite(loss) for loss in val_losses):
        raise UserError("The network's loss was never finite. Lower its learning rate, model.lr.")
