"""The LightningDataModule of every representation."""

from collections.abc import Iterator

import numpy as np
import pytorch_lightning as pl
import torch

# Inputs, targets and weights, each with a row a trial.
Batch = tuple[torch.Tensor, torch.Tensor, torch.Tensor]

_TORCH_SEEDS = 2**31


class TrialDataModule(pl.LightningDataModule):
    """Cuts whole batches out of tensors in memory, which spares a DataLoader's work on each trial.

    An epoch's order depends on the seed and its number alone, so a resumed fit sees what an
    unbroken one would. `first_epoch` is the number of epochs that were done before this fit.
    """

    def __init__(self, tensors: Batch, batch_size: int, seed: int, first_epoch: int) -> None:
        super().__init__()
        self.tensors = tensors
        self.batch_size = batch_size
        self.seed = seed
        self.first_epoch = first_epoch

    def train_dataloader(self) -> "_Batches":
        """This device's batches, shuffled anew in each epoch."""
        return _Batches(self)


class _Batches:
    """One device's batches. Each device takes as many trials, and the last batch takes the rest."""

    def __init__(self, datamodule: TrialDataModule) -> None:
        self.datamodule = datamodule
        inputs, _, _ = datamodule.tensors
        self.trials_per_device = len(inputs) // datamodule.trainer.world_size

    def __len__(self) -> int:
        return max(1, round(self.trials_per_device / self.datamodule.batch_size))

    def __iter__(self) -> Iterator[Batch]:
        datamodule = self.datamodule
        inputs, targets, weights = datamodule.tensors
        device_rank = datamodule.trainer.global_rank
        epoch = datamodule.first_epoch + datamodule.trainer.current_epoch

        rng = np.random.default_rng([datamodule.seed, epoch])
        shuffled_rows = torch.from_numpy(rng.permutation(len(inputs)))
        dropout_seed = int(rng.integers(_TORCH_SEEDS)) + device_rank
        torch.manual_seed(dropout_seed)

        first = device_rank * self.trials_per_device
        device_rows = shuffled_rows[first : first + self.trials_per_device]
        batch_starts = [datamodule.batch_size * batch for batch in range(1, len(self))]
        for rows in device_rows.tensor_split(batch_starts):
            yield inputs.index_select(0, rows), targets[rows], weights[rows]
