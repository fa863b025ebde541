"""From test predictions to scores and a verdict, for every command that has one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from rtlab.config.schema import Training
from rtlab.evaluation.assessment import Assessment, assess
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.verdict import Verdict, judge
from rtlab.representations.dataset import Dataset
from rtlab.tasks import Task, make_task
from rtlab.trials.copies import find_copies
from rtlab.trials.counts import data_metrics
from rtlab.trials.design import other_facts

# The first columns of predictions.csv.
_KEY_COLUMNS = ("subject", "recording", "trial", "onset_s", "rt_ms", "fold")
# The splits that test the people whom they train on.
_WITHIN_SUBJECT_SPLITS = ("chronological", "pooled")


@dataclass(frozen=True)
class FoldPredictions:
    """What a model and each baseline predict for one fold: a row a test trial.

    `model_columns` are the columns of `frame` that the model made.
    """

    frame: pd.DataFrame
    baselines: dict[str, pd.DataFrame]
    model_columns: Sequence[str]


@dataclass(frozen=True)
class Outcome:
    """The scores of all folds together. `predictions` is the table of predictions.csv."""

    assessment: Assessment
    verdict: Verdict
    predictions: pd.DataFrame

    @property
    def metrics(self) -> dict[str, float]:
        """All that goes into metrics.json."""
        return self.assessment.metrics | {"verdict/eeg_predicts": self.verdict.as_number}


@dataclass(frozen=True)
class Scorer:
    """Scores models on a dataset. `split` is "" for other recordings than the training's."""

    dataset: Dataset
    settings: Training
    split: str

    @cached_property
    def task(self) -> Task:
        """What is predicted, with the user's own metrics."""
        return make_task(self.settings.task, self.settings.metrics)

    def beside_baselines(
        self, predicted: pd.DataFrame, baselines: Baselines, fold_number: int
    ) -> FoldPredictions:
        """Predict with no EEG the trials of `predicted`, as `Pipeline.predict` gives it.

        Folds count from 1.
        """
        table = self.dataset.table
        task = self.task
        limits_ms = self.settings.data.rt_limits_ms
        frame = scored_frame(table, predicted, task, limits_ms, fold_number)
        same_subjects = self.split in _WITHIN_SUBJECT_SPLITS
        rows = predicted.index.to_numpy()
        without_eeg = baselines.predict(table, rows, task, limits_ms, same_subjects)
        return FoldPredictions(frame, without_eeg, list(predicted.columns.drop("eeg_score")))

    def conclude(
        self, folds: Sequence[FoldPredictions], more_metrics: Mapping[str, float]
    ) -> Outcome:
        """Score and judge the predictions of all folds together, adding `more_metrics`."""
        frame = pd.concat([fold.frame for fold in folds]).sort_index()
        frame = frame.join(self.dataset.artefacts)
        baselines = {
            name: pd.concat([fold.baselines[name] for fold in folds]) for name in folds[0].baselines
        }
        mutual_share = self.mutual_share(len(folds))
        counts = {"test/trials": len(frame), **more_metrics, **data_metrics(self.dataset.trials)}
        facts = other_facts(self.dataset.trials.scans).loc[frame.index]
        assessment = assess(frame, baselines, self.task, mutual_share, counts, facts)
        verdict = judge(assessment, self.protocol)
        predictions = self._public_columns(assessment.frame, folds[-1].model_columns)
        return Outcome(assessment, verdict, predictions)

    @cached_property
    def protocol(self) -> Protocol:
        """All that the verdict depends on, besides the scores."""
        return replace(
            Protocol.of(self.settings, self.split),
            copies=find_copies(self.dataset.table),
            timing_cautions=self.dataset.timing_cautions,
            trial_cautions=self.dataset.trials.cautions,
        )

    def mutual_share(self, fold_count: int) -> float:
        """The share of pairs of test trials in which each helped to train the other's model.

        The p value allows for it. Chronological folds have none, since no trial trains the
        model of an earlier one.
        """
        if fold_count == 1 or self.split == "chronological":
            return 0
        return 1 - self.settings.split.val_fraction

    def _public_columns(self, frame: pd.DataFrame, model_columns: Sequence[str]) -> pd.DataFrame:
        columns = list(_KEY_COLUMNS)
        if self.task.classes:
            columns.append("true_class")
        columns += model_columns
        return self.dataset.trials.for_output(frame[columns]).reset_index(drop=True)
