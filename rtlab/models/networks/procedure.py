"""From training and validation trials to what Lightning fits: the batches and their loss."""

from dataclasses import replace

import numpy as np
import torch

from rtlab.datamodules.lightning import Batch, BatchDataModule, NetworkBatch, make_augmentations
from rtlab.models.contract import FitContext, Part
from rtlab.models.within import PRIOR_TRIALS

# `personalize=history` can move an RT to zero or below, where it has no logarithm.
_LEAST_SHARE_OF_MEAN_RT = 0.1


def make_datamodule(train: Part, val: Part, context: FitContext) -> BatchDataModule:
    """The trials as tensors, with the targets and the order that the `trainer.` settings ask."""
    settings = context.trainer
    if settings.log_rt and not context.classes:
        val = replace(val, y=on_log_scale(val.y, train.y))
        train = replace(train, y=on_log_scale(train.y, train.y))

    augmentations = make_augmentations(context.augment)
    if settings.swap_spectra and context.frequency_axis is not None:
        augmentations.insert(0, SpectrumSwap(train))
    return BatchDataModule(
        NetworkBatch.of(train, context.classes),
        NetworkBatch.of(val, context.classes),
        settings,
        context.seed,
        augmentations,
        val_batch_size=len(val.y),  # one batch, since a correlation is no mean over batches
    )


class SpectrumSwap:
    """Gives each trial the mean spectrum of a random recording in place of its own recording's.

    Of log powers that is a change of gain at each channel and frequency, as between two heads. A
    network then learns to pass over such differences, and a new person's level strays less.
    """

    def __init__(self, train: Part) -> None:
        recordings = np.unique(train.groups)
        means = []
        for recording in recordings:
            spectra = train.x[train.groups == recording]
            # The inputs are centred, so this leaves a recording of few trials nearly as it is.
            means.append(spectra.sum(axis=0) / (len(spectra) + PRIOR_TRIALS))
        self.recordings = torch.tensor(recordings, dtype=torch.int64)
        self.mean_spectra = torch.from_numpy(np.stack(means))

    def __call__(self, batch: Batch) -> Batch:
        """The batch with other inputs."""
        true_recordings = torch.searchsorted(self.recordings, batch.groups)
        drawn_recordings = torch.randint_like(true_recordings, len(self.recordings))
        change = self.mean_spectra[drawn_recordings] - self.mean_spectra[true_recordings]
        return replace(batch, x=batch.x + change)


def on_log_scale(rt_ms: np.ndarray, training_rt_ms: np.ndarray) -> np.ndarray:
    """Mean × (1 + log RT − mean log RT), with the training trials' means.

    That is log RT, in which a few very slow trials do not decide, but with the mean of the RTs
    and about their spread: the hybrid loss depends on the origin, and a network predicts ms.
    """
    mean_ms = training_rt_ms.mean()
    least_ms = _LEAST_SHARE_OF_MEAN_RT * mean_ms
    mean_log_rt = np.log(training_rt_ms.clip(least_ms)).mean()
    return mean_ms * (1 + np.log(rt_ms.clip(least_ms)) - mean_log_rt)
