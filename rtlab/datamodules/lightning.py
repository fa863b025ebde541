"""The LightningDataModule that turns scaled trials into batches."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, Sampler

from rtlab.config.fitting import Trainer
from rtlab.config.targets import make_function
from rtlab.datamodules.parts import Part
from rtlab.errors import UserError, one_line

_TORCH_SEEDS = 2**31
# To compare trials within recordings, a batch must hold several of each. It holds about four
# recordings, so that no step follows one person alone, and of each at least enough for a mean.
_RECORDINGS_IN_BATCH = 4
_LEAST_BLOCK_TRIALS = 8


@dataclass
class Batch:
    """Trials as tensors. `x, y = batch` gives the first two fields.

    Attributes:
        x: (batch, *shape) standardised inputs, float32.
        y: (batch,) RTs in ms as float32, or indices of classes from fast to slow as int64.
        weights: (batch,) how much each trial counts. All are 1 unless `balance` says otherwise.
        groups: (batch,) the number of each trial's recording.
        subjects: (batch,) the number of each trial's subject.
    """

    x: Tensor
    y: Tensor
    weights: Tensor
    groups: Tensor
    subjects: Tensor

    @classmethod
    def of(cls, part: Part, classes: int) -> "Batch":
        """All trials of a part. The inputs share their memory with it."""
        subjects = part.groups if part.subjects is None else part.subjects
        return cls(
            x=torch.from_numpy(part.x),
            y=torch.tensor(part.y, dtype=torch.int64 if classes else torch.float32),
            weights=torch.tensor(part.weights, dtype=torch.float32),
            groups=torch.tensor(part.groups, dtype=torch.int64),
            subjects=torch.tensor(subjects, dtype=torch.int64),
        )

    def __iter__(self) -> Iterator[Tensor]:
        return iter((self.x, self.y))

    def __getitem__(self, field: Any) -> Any:
        """A field by its name or its position."""
        fields = vars(self)
        return fields[field] if isinstance(field, str) else tuple(fields.values())[field]

    def to(self, *arguments: Any, **keywords: Any) -> "Batch":
        """The batch on another device."""
        return type(self)(*(values.to(*arguments, **keywords) for values in vars(self).values()))


class NetworkBatch(Batch):
    """What the callbacks of an `rtlab.Network` get, which unpacks as `x, y, weights, groups`."""

    def __iter__(self) -> Iterator[Tensor]:
        return iter((self.x, self.y, self.weights, self.groups))


# Changes a training batch.
Augmentation = Callable[[Batch], Batch]


class BatchDataModule(pl.LightningDataModule):
    """Loaders that cut whole batches out of tensors, which spares collating single trials.

    Args:
        train, val: All trials of that part.
        settings: The `trainer.` settings, which give the batch size and the order of the trials.
        seed: With an epoch's number it fixes that epoch's order, so a resumed fit is the same.
        augmentations: They change each training batch, one after the other.
        val_batch_size: That of validation, if it differs.
        seeds_torch: Whether each epoch also seeds torch, for dropout and the augmentations.
    """

    def __init__(
        self,
        train: Batch,
        val: Batch,
        settings: Trainer,
        seed: int,
        augmentations: Sequence[Augmentation] = (),
        *,
        val_batch_size: int | None = None,
        seeds_torch: bool = True,
    ) -> None:
        super().__init__()
        self.train = train
        self.val = val
        self.batch_size = settings.batch_size
        self.val_batch_size = val_batch_size or settings.batch_size
        self.block_size = 1
        if settings.within_recordings:
            self.block_size = max(self.batch_size // _RECORDINGS_IN_BATCH, _LEAST_BLOCK_TRIALS)
        self.seed = seed
        self.seeds_torch = seeds_torch
        self.augmentations = augmentations

    def train_dataloader(self) -> DataLoader[Batch]:
        """This device's share of the training trials, shuffled anew in each epoch."""
        return _loader(_Trials(self.train, self.augmentations), _ShuffledBatches(self))

    def val_dataloader(self) -> DataLoader[Batch]:
        """All validation trials in their order, on every device."""
        return ordered_loader(self.val, self.val_batch_size)


def ordered_loader(trials: Batch, batch_size: int) -> DataLoader[Batch]:
    """Batches of consecutive trials."""
    starts = range(0, len(trials.x), batch_size)
    return _loader(_Trials(trials), [slice(start, start + batch_size) for start in starts])


def make_augmentations(settings: Mapping[str, Any]) -> list[Augmentation]:
    """Those of `datamodule.augment`, in their order. One that is set to null is left out."""
    names = {f"datamodule.augment.{name}": value for name, value in settings.items() if value}
    return [_InputAugmentation(make_function(value, name), name) for name, value in names.items()]


def shuffled_in_blocks(groups: np.ndarray, block_size: int, rng: np.random.Generator) -> np.ndarray:
    """Every row once: each recording's rows are shuffled and cut into blocks, and so are those."""
    rows = rng.permutation(len(groups))
    rows = rows[np.argsort(groups[rows], kind="stable")]
    sorted_groups = groups[rows]
    place_in_recording = np.arange(len(rows)) - np.searchsorted(sorted_groups, sorted_groups)
    block_of_row = np.cumsum(place_in_recording % block_size == 0) - 1
    turn_of_block = rng.permutation(block_of_row[-1] + 1)
    return rows[np.argsort(turn_of_block[block_of_row], kind="stable")]


@dataclass(frozen=True)
class _InputAugmentation:
    """A user's module, which changes `x` alone."""

    module: Callable[[Tensor], Tensor]
    setting: str

    def __call__(self, batch: Batch) -> Batch:
        contract = f"{self.setting} must map x of shape {tuple(batch.x.shape)} to the same shape"
        try:
            x = self.module(batch.x)
        except (TypeError, ValueError, RuntimeError, IndexError) as error:
            raise UserError(f"{contract}, but failed: {one_line(error)}") from error
        if not isinstance(x, Tensor) or x.shape != batch.x.shape:
            raise UserError(f"{contract}, but gave {getattr(x, 'shape', type(x).__name__)}.")
        return replace(batch, x=x)


class _Trials(Dataset[Batch]):
    """Indexed by the rows of a whole batch. A batch is a copy, which a step may change."""

    def __init__(self, trials: Batch, augmentations: Sequence[Augmentation] = ()) -> None:
        self.trials = trials
        self.augmentations = augmentations

    def __len__(self) -> int:
        return len(self.trials.x)

    def __getitem__(self, rows: Tensor | slice | int) -> Batch:
        numbers = torch.atleast_1d(torch.arange(len(self))[rows])
        batch = type(self.trials)(*(values.index_select(0, numbers) for values in self.trials[:]))
        for augment in self.augmentations:
            batch = augment(batch)
        return batch


class _ShuffledBatches(Sampler[Tensor]):
    """The rows of one device's batches. All devices take as many; the last batch takes the rest."""

    def __init__(self, datamodule: BatchDataModule) -> None:
        self.datamodule = datamodule
        trainer = datamodule.trainer
        self.device_rank = trainer.global_rank if trainer else 0
        self.trials_per_device = len(datamodule.train.x) // (trainer.world_size if trainer else 1)
        self.epochs_begun = 0  # counts where no Trainer does

    def __len__(self) -> int:
        return max(1, round(self.trials_per_device / self.datamodule.batch_size))

    def __iter__(self) -> Iterator[Tensor]:
        datamodule = self.datamodule
        epoch = datamodule.trainer.current_epoch if datamodule.trainer else self.epochs_begun
        self.epochs_begun += 1
        rng = np.random.default_rng([datamodule.seed, epoch])
        groups = datamodule.train.groups.numpy()
        shuffled_rows = torch.from_numpy(shuffled_in_blocks(groups, datamodule.block_size, rng))
        if datamodule.seeds_torch:
            torch.manual_seed(int(rng.integers(_TORCH_SEEDS)) + self.device_rank)

        first = self.device_rank * self.trials_per_device
        device_rows = shuffled_rows[first : first + self.trials_per_device]
        batch_starts = [datamodule.batch_size * batch for batch in range(1, len(self))]
        yield from device_rows.tensor_split(batch_starts)


def _loader(trials: _Trials, batches: Any) -> DataLoader[Batch]:
    """With a generator of its own, a DataLoader draws nothing from torch's global one."""
    return DataLoader(trials, batch_size=None, sampler=batches, generator=torch.Generator())
