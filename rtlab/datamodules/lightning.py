"""The LightningDataModule of every representation."""

from collections.abc import Iterator

import numpy as np
import pytorch_lightning as pl
import torch

Batch = tuple[torch.Tensor, torch.Tensor, torch.Tensor]  # inputs, targets, weights


class TrialDataModule(pl.LightningDataModule):
    """Cuts whole batches out of tensors in memory, which spares a DataLoader's work on each sample.

    An epoch's order depends on the seed and its number alone, so a resumed fit sees what an unbroken one would.
    """

    def __init__(self, tensors: Batch, batch_size: int, seed: int, first_epoch: int) -> None:
        super().__init__()
        self.tensors, self.batch_size, self.seed, self.first_epoch = (
            tensors,
            batch_size,
            seed,
            first_epoch,
        )

    def train_dataloader(self) -> "_Batches":
        return _Batches(self)


class _Batches:
    def __init__(self, source: TrialDataModule) -> None:
        self.source = source
        self.share = (
            len(source.tensors[0]) // source.trainer.world_size
        )  # each device takes as many trials

    def __len__(self) -> int:
        return max(1, round(self.share / self.source.batch_size))

    def __iter__(self) -> Iterator[Batch]:
        source, trainer = self.source, self.source.trainer
        x, y, weights = source.tensors
        rng = np.random.default_rng([source.seed, source.first_epoch + trainer.current_epoch])
        order = torch.from_numpy(rng.permutation(len(x)))[trainer.global_rank * self.share :][
            : self.share
        ]
        torch.manual_seed(int(rng.integers(2**31)) + trainer.global_rank)  # for dropout
        for rows in order.tensor_split(
            [source.batch_size * k for k in range(1, len(self))]
        ):  # the last takes the rest
            yield x.index_select(0, rows), y[rows], weights[rows]
