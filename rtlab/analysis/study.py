"""What an analysis works on, and how it reaches the verdict that `rtlab train` would give."""

from dataclasses import dataclass, replace
from functools import cached_property

from rtlab.config.schema import Settings
from rtlab.datamodules.splits import Plan
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.cautions import protocol_cautions
from rtlab.evaluation.scorer import FoldPredictions, Outcome, Scorer
from rtlab.models.contract import FitContext
from rtlab.predictor.fitting import fit_pipeline
from rtlab.representations.dataset import Dataset
from rtlab.runtime import console


@dataclass(frozen=True)
class Study:
    """The represented trials, how they are split, and the settings of the run."""

    dataset: Dataset
    plan: Plan
    settings: Settings

    @cached_property
    def scorer(self) -> Scorer:
        """Judges predictions of these trials, with the ladder and the check for copies."""
        return Scorer(self.dataset, self.settings, self.plan.name)

    @property
    def cautions(self) -> list[str]:
        """Those that hold whatever the scores are."""
        protocol = self.scorer.protocol
        flatteries = protocol_cautions(protocol, self.dataset.trials.simulated)
        return [*protocol.timing_cautions, *flatteries]

    @property
    def split_in_words(self) -> str:
        """The settings that decide which trials test."""
        return f"split={self.plan.name}, split.folds={self.settings.split.folds}"

    def run(self) -> Outcome:
        """The test scores and the verdict that training would give."""
        return self.scorer.conclude(self.predict_test_trials(), more_metrics={})

    def predict_test_trials(self) -> list[FoldPredictions]:
        """Fit the model and the baselines on each fold, and keep only what they predict."""
        dataset = self.dataset
        tested = []
        for number, fold in enumerate(self.plan.folds, start=1):
            with console.silenced():
                pipeline = fit_pipeline(dataset, fold, self.settings, self.fit_context)
            baselines = Baselines.fit(dataset.table, fold, self.scorer.task)
            predicted = pipeline.predict(dataset.windows, dataset.table, fold.test)
            tested.append(self.scorer.beside_baselines(predicted, baselines, number))
        return tested

    @property
    def fit_context(self) -> FitContext:
        """On one device, since an analysis runs its fits side by side."""
        one_device = replace(self.settings.trainer, devices=1)
        return replace(FitContext.of(self.settings), trainer=one_device)
