"""The training and validation trials of a fold, as a model gets them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.config.fitting import Fitting
from rtlab.datamodules import balance
from rtlab.datamodules.inputs import Scaler, gather, non_eeg_inputs
from rtlab.datamodules.splits import Fold
from rtlab.representations.dataset import Dataset
from rtlab.tasks import make_task
from rtlab.trials.columns import outcomes


@dataclass(frozen=True)
class Part:
    """The training or the validation trials, as `Model.fit` receives them.

    Attributes
    ----------
    x : numpy.ndarray
        (trials, ...) standardised float32 inputs, in the shape of the representation.
    y : numpy.ndarray
        (trials,) RTs in ms, or the index of each trial's class, from fast to slow.
    weights : numpy.ndarray
        (trials,) sample weights, with a mean of one.
    groups : numpy.ndarray
        (trials,) the number of each trial's recording.
    subjects : numpy.ndarray
        (trials,) the number of each trial's subject.
    subject_names : tuple of str
        The name that each of those numbers stands for.

    Examples
    --------
    >>> def fit(self, train, val, context):
    ...     self.mean_ms = np.average(train.y, weights=train.weights)
    """

    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    groups: np.ndarray
    subjects: np.ndarray | None = None
    subject_names: tuple[str, ...] = ()

    @property
    def subject_of_trial(self) -> list[str]:
        """The name of each trial's subject, or "" if the subjects are not known."""
        if self.subjects is None:
            return [""] * len(self.y)
        return [self.subject_names[number] for number in self.subjects]

    def where(self, chosen: np.ndarray) -> "Part":
        """The trials that a (trials,) mask picks."""
        subjects = None if self.subjects is None else self.subjects[chosen]
        arrays = (self.x[chosen], self.y[chosen], self.weights[chosen], self.groups[chosen])
        return Part(*arrays, subjects, self.subject_names)


class FoldParts:
    """The parts of one fold. Nothing here is fitted on a validation or a test trial.

    Attributes:
        table: All trials, with the outcomes of the test trials hidden.
        subjects: The names of those of the training trials.
        non_eeg: The (trials, 3) inputs of `datamodule.non_eeg`, or None.
        scaler: Fitted on the training inputs, unless one was given.
        train, val: What the model learns from, and what may stop it or choose for it.
            A fold without validation trials has its training trials as both.
    """

    def __init__(
        self, dataset: Dataset, fold: Fold, settings: Fitting, scaler: Scaler | None = None
    ) -> None:
        self._dataset = dataset
        self._settings = settings
        self.table = fold.blind(dataset.table)
        self.subjects = self.table["subject"].iloc[fold.train].unique().tolist()
        self.non_eeg = None
        if dataset.recipe.datamodule.non_eeg:
            self.non_eeg = non_eeg_inputs(self.table, self.subjects)

        rows = balance.learned_from(fold.train, outcomes(self.table).to_numpy(), settings)
        x_train = self._inputs(rows)
        self.scaler = scaler or Scaler.fit(x_train, dataset.recipe)
        self.train = self._part(x_train, self.table, rows, settings.balance == "weights")
        # `balance=train` has thinned the training trials, so only these need weights.
        is_weighted = settings.balance in ("weights", "train")
        val_rows = fold.val if len(fold.val) else fold.train
        self.val = self._part(self._inputs(val_rows), self.table, val_rows, is_weighted)

    def test(self, rows: np.ndarray) -> Part:
        """The test trials with their true outcomes, for a user's own evaluation."""
        return self._part(self._inputs(rows), self._dataset.table, rows, is_weighted=False)

    def _inputs(self, rows: np.ndarray) -> np.ndarray:
        return gather(self._dataset.recipe, self._dataset.windows, rows, self.non_eeg)

    def _part(
        self, x: np.ndarray, table: pd.DataFrame, rows: np.ndarray, is_weighted: bool
    ) -> Part:
        task = make_task(self._settings.task)
        trials = table.iloc[rows]
        outcome = outcomes(trials)
        weights = balance.weights(outcome.to_numpy(), task) if is_weighted else np.ones(len(rows))
        if self._settings.personalize == "history":
            # The level will come from the history, so every recording is moved to the same one.
            recording_mean_ms = outcome.groupby(trials["recording"]).transform("mean")
            outcome = outcome - recording_mean_ms + outcome.mean()

        subject_numbers, subject_names = pd.factorize(table["subject"])
        return Part(
            x=self.scaler.apply(x, self._dataset.recipe),
            y=task.targets(outcome.to_numpy(copy=True)),
            weights=weights,
            groups=trials["scan"].to_numpy(copy=True),
            subjects=subject_numbers[rows],
            subject_names=tuple(subject_names),
        )
