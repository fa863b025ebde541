"""From test predictions to scores and a verdict, for every command that has one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from rtlab.config.schema import Training
from rtlab.evaluation.assessment import Assessment, assess
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.confounds import RAMP_PREFIX
from rtlab.evaluation.contrast import Contrast, contrast, contrast_values
from rtlab.evaluation.external import baseline_folds, interleaves_folds, matched_predictions
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.protocol import UNKNOWN_SPLIT, Protocol
from rtlab.evaluation.verdict import Verdict, judge
from rtlab.evaluation.wording import in_a_row
from rtlab.representations.dataset import Dataset
from rtlab.tasks import Task, make_task
from rtlab.trials.copies import find_copies
from rtlab.trials.counts import data_metrics
from rtlab.trials.design import other_facts

# The first columns of predictions.csv.
_KEY_COLUMNS = ("subject", "recording", "trial", "onset_s", "rt_ms", "fold")
# The splits that test the people whom they train on.
_WITHIN_SUBJECT_SPLITS = ("chronological", "pooled", "within_subject")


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
    """Scores predictions for the trials of a dataset.

    Attributes:
        dataset: The trials, with their indices of eye and muscle activity.
        settings: Those of the run.
        split: The name of the split, "" for other recordings than the training's, or
            `protocol.UNKNOWN_SPLIT`.
        earlier_runs: How many finished runs on the same data the experiment holds.
        is_external: Whether the predictions were made elsewhere, by a model that is unknown.
        is_nested: Whether such predictions are those of the jobs that a nested search chose.
    """

    dataset: Dataset
    settings: Training
    split: str
    earlier_runs: int = 0
    is_external: bool = False
    is_nested: bool = False

    @cached_property
    def task(self) -> Task:
        """What is predicted, with the user's own metrics."""
        return make_task(self.settings.task, self.settings.metrics)

    def beside_baselines(
        self, predicted: pd.DataFrame, baselines: Baselines, fold_number: int | pd.Series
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
        return self._conclude(folds, more_metrics, self._overlap(len(folds)))

    def score_table(self, predictions: pd.DataFrame) -> Outcome:
        """Score and judge predictions that were made elsewhere. Only the baselines are fitted.

        `predictions` has `recording`, `trial` and the task's prediction columns. Without a column
        `fold`, the tests allow for a cross-validation, which is the cautious assumption.
        """
        table = self.dataset.table
        predicted = matched_predictions(predictions, table, self.task)
        fold_count = predicted["fold"].nunique() if "fold" in predicted else None
        predicted = predicted.assign(fold=predicted.get("fold", 1))
        scorer = replace(self, is_external=True)
        if self.split == UNKNOWN_SPLIT and interleaves_folds(predicted, table):
            scorer = replace(scorer, split="pooled")

        folds = []
        for fold in baseline_folds(predicted, table, self.task):
            baselines = Baselines.fit(table, fold, self.task)
            tested = predicted.loc[fold.test]
            fold_numbers = tested.pop("fold")
            folds.append(scorer.beside_baselines(tested, baselines, fold_numbers))
        left_out = {"test/left_out": len(predictions) - len(predicted)}
        return scorer._conclude(folds, left_out, scorer._overlap(fold_count))

    @cached_property
    def protocol(self) -> Protocol:
        """All that the verdict depends on, besides the predictions."""
        representation = self.dataset.recipe.representation
        return replace(
            Protocol.of(self.settings, self.split),
            non_eeg_channels=self.dataset.trials.non_eeg_channels,
            model_input="" if self.is_external else representation.description,
            is_split_unknown=self.is_external and not self.is_nested,
            reads_only_power=representation.holds_only_power and not self.is_external,
            offline_filter=in_a_row(self.dataset.trials.filters("leaking")),
            earlier_runs=self.earlier_runs,
            copies=find_copies(self.dataset.table),
            timing_cautions=self.dataset.timing_cautions,
            trial_cautions=self.dataset.trials.cautions,
        )

    def _conclude(
        self, folds: Sequence[FoldPredictions], more_metrics: Mapping[str, float], overlap: float
    ) -> Outcome:
        frame = pd.concat([fold.frame for fold in folds]).sort_index()
        frame = frame.join(self.dataset.artefacts)
        if self.protocol.offline_filter:
            frame = frame.join(self._ramps(frame.index))
        baselines = {
            name: pd.concat([fold.baselines[name] for fold in folds]) for name in folds[0].baselines
        }
        trials = self.dataset.trials
        counts = {"test/trials": len(frame), **more_metrics, **data_metrics(trials)}
        facts = other_facts(trials.scans).assign(scan=trials.table["scan"])
        protocol = replace(self.protocol, overlap=overlap)
        compared = self._contrast(frame, overlap)
        counts |= compared.metrics if compared else {}
        assessment = assess(frame, baselines, self.task, protocol, counts, facts)
        assessment = replace(assessment, contrast=compared)
        predictions = self._public_columns(assessment.frame, folds[-1].model_columns)
        return Outcome(assessment, judge(assessment), predictions)

    def _contrast(self, frame: pd.DataFrame, overlap: float) -> Contrast | None:
        if not self.settings.contrast:
            return None
        rows = frame.index.to_numpy()
        values = contrast_values(self.dataset.trials, self.settings.contrast, rows)
        return contrast(frame, values, overlap)

    def _ramps(self, rows: pd.Index) -> pd.DataFrame:
        """Each channel's linear trend in these trials. No columns if the input holds none."""
        ramps_uv = self.dataset.ramps_uv(rows.to_numpy())
        return pd.DataFrame(ramps_uv, rows, dtype=float).add_prefix(RAMP_PREFIX)

    def _overlap(self, fold_count: int | None) -> float:
        """Chronological folds have none, since no trial trains the model of an earlier one."""
        if fold_count == 1 or self.split == "chronological":
            return 0
        return 1 - self.settings.split.val_fraction

    def _public_columns(self, frame: pd.DataFrame, model_columns: Sequence[str]) -> pd.DataFrame:
        columns = list(_KEY_COLUMNS)
        if self.task.classes:
            columns.append("true_class")
        columns += model_columns
        return self.dataset.trials.for_output(frame[columns]).reset_index(drop=True)
