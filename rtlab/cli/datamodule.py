"""`rtlab.TrialDataModule`: the trials, the split and the scaling of a run, for a user's Trainer."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rtlab.cli.api import compose_settings
from rtlab.config.checks import check_training
from rtlab.datamodules.lightning import Batch, BatchDataModule, make_augmentations, ordered_loader
from rtlab.datamodules.parts import FoldParts
from rtlab.datamodules.splits import split_trials
from rtlab.errors import UserError, counted
from rtlab.reporting.data_summary import training_data
from rtlab.tasks import make_task
from rtlab.trials.loading import answered_trials

if TYPE_CHECKING:
    from rtlab.cli.api import Epochs
    from rtlab.io.recordings.arrays import Arrays

_KEY_COLUMNS = ["subject", "recording", "trial", "onset_s", "rt_ms"]


class TrialDataModule(BatchDataModule):
    """A LightningDataModule with the training, validation and test trials of `rtlab.train`.

    The inputs are standardised on the training trials. A batch has `x`, `y` (RTs in ms, or indices
    of classes), `weights`, `groups` (the recording) and `subjects`, and unpacks as `x, y = batch`.
    Under DDP, give the Trainer `use_distributed_sampler=False`, since the loader shards itself.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line, such as "datamodule=waveform" or "trainer.batch_size=32".
        Without `datamodule`, the input is that of `model`.
    fold : int
        Which fold of `split.folds`, from 1.
    arrays, epochs, config_dir
        As for `rtlab.train`.

    Attributes
    ----------
    shape : tuple of int
        The shape of one trial's input.
    outputs : int
        1 for a regression, else the number of classes.
    channels : list of str
        The channels of the input.
    classes : list of str
        The names of the classes. A regression has none.
    subjects : list of str
        The name of each number in `batch.subjects`.
    test_trials : pandas.DataFrame
        The `subject`, `recording`, `trial`, `onset_s`, `rt_ms` and `fold` of each test trial, in
        the order of `test_dataloader`. `rtlab.score` takes it with predictions added.

    Examples
    --------
    >>> data = rtlab.TrialDataModule("datamodule=periodogram", "split=subject")
    >>> x, y = next(iter(data.train_dataloader()))
    """

    def __init__(
        self,
        *overrides: str,
        fold: int = 1,
        arrays: "Arrays | None" = None,
        epochs: "Epochs | None" = None,
        config_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        settings = compose_settings(*overrides, arrays=arrays, epochs=epochs, config_dir=config_dir)
        any_model = {"_target_": "rtlab.RTModule"}  # which restricts neither task nor input
        check_training(replace(settings, model=any_model))
        task = make_task(settings.task)
        trials = answered_trials(settings.data, Path(settings.cache_dir), task)
        dataset = training_data(trials, settings)

        folds = split_trials(dataset.trials, settings).folds
        if fold not in range(1, len(folds) + 1):
            raise UserError(f"fold={fold!r}, but split.folds gives {counted(len(folds), 'fold')}.")
        test_rows = folds[fold - 1].test
        parts = FoldParts(dataset, folds[fold - 1], settings)

        class_count = len(task.classes)
        super().__init__(
            Batch.of(parts.train, class_count),
            Batch.of(parts.val, class_count),
            settings.trainer,
            settings.seed,
            make_augmentations(settings.datamodule.augment),
            seeds_torch=False,
        )
        self.test = Batch.of(parts.test(test_rows), class_count)
        self.shape: tuple[int, ...] = parts.train.x.shape[1:]
        self.outputs: int = class_count or 1
        self.channels: list[str] = list(dataset.recipe.representation.channels)
        self.classes: list[str] = list(task.classes)
        self.subjects: list[str] = dataset.table["subject"].unique().tolist()
        tested = dataset.trials.for_output(dataset.table[_KEY_COLUMNS].iloc[test_rows])
        self.test_trials: pd.DataFrame = tested.assign(fold=fold).reset_index(drop=True)

    def test_dataloader(self) -> Any:
        """The test trials, in the order of `test_trials`."""
        return ordered_loader(self.test, self.batch_size)

    def predict_dataloader(self) -> Any:
        """The test trials again, for `Trainer.predict`."""
        return self.test_dataloader()
