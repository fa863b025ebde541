"""The LightningDataModule of every representation."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor

_TORCH_SEEDS = 2**31


class Batch(NamedTuple):
    """Trials as a `Part` has them, each field with a row a trial."""

    x: Tensor
    y: Tensor
    weights: Tensor
    groups: Tensor


class TrialDataModule(pl.LightningDataModule):
    """Cuts whole batches out of tensors in memory, which spares a DataLoader's work on each trial.

    An epoch's order depends on the seed and its number alone, so a resumed fit sees what an
    unbroken one would. Trials come in blocks of `block_size`, each drawn from one recording.
    `augment` changes each training batch.
    """

    def __init__(
        self,
        train: Batch,
        val: Batch,
        batch_size: int,
        block_size: int,
        seed: int,
        augment: Callable[[Batch], Batch] | None = None,
    ) -> None:
        super().__init__()
        self.train = train
        self.val = val
        self.batch_size = batch_size
        self.block_size = block_size
        self.seed = seed
        self.augment = augment

    def train_dataloader(self) -> "_TrainingBatches":
        """This device's batches, shuffled anew in each epoch."""
        return _TrainingBatches(self)

    def val_dataloader(self) -> "_OneBatch":
        """All validation trials as one batch, on every device."""
        return _OneBatch(self.val)


def shuffled_in_blocks(groups: np.ndarray, block_size: int, rng: np.random.Generator) -> np.ndarray:
    """Every row once: each recording's rows are shuffled and cut into blocks, and so are those."""
    rows = rng.permutation(len(groups))
    rows = rows[np.argsort(groups[rows], kind="stable")]
    sorted_groups = groups[rows]
    place_in_recording = np.arange(len(rows)) - np.searchsorted(sorted_groups, sorted_groups)
    block_of_row = np.cumsum(place_in_recording % block_size == 0) - 1
    turn_of_block = rng.permutation(block_of_row[-1] + 1)
    return rows[np.argsort(turn_of_block[block_of_row], kind="stable")]


class _TrainingBatches:
    """One device's batches. Each device takes as many trials, and the last batch takes the rest."""

    def __init__(self, datamodule: TrialDataModule) -> None:
        self.datamodule = datamodule
        self.trials_per_device = len(datamodule.train.x) // datamodule.trainer.world_size

    def __len__(self) -> int:
        return max(1, round(self.trials_per_device / self.datamodule.batch_size))

    def __iter__(self) -> Iterator[Batch]:
        datamodule = self.datamodule
        device_rank = datamodule.trainer.global_rank

        rng = np.random.default_rng([datamodule.seed, datamodule.trainer.current_epoch])
        groups = datamodule.train.groups.numpy()
        shuffled_rows = torch.from_numpy(shuffled_in_blocks(groups, datamodule.block_size, rng))
        noise_seed = int(rng.integers(_TORCH_SEEDS)) + device_rank
        torch.manual_seed(noise_seed)

        first = device_rank * self.trials_per_device
        device_rows = shuffled_rows[first : first + self.trials_per_device]
        batch_starts = [datamodule.batch_size * batch for batch in range(1, len(self))]
        for rows in device_rows.tensor_split(batch_starts):
            batch = Batch(*(values.index_select(0, rows) for values in datamodule.train))
            yield datamodule.augment(batch) if datamodule.augment else batch


class _OneBatch:
    """Lightning would take a plain list for a list of loaders."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[Batch]:
        yield self.batch
