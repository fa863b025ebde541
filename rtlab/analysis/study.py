"""What an analysis works on, and how it reaches the verdict that `rtlab train` would give."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rtlab.config.schema import Settings
from rtlab.datamodules.splits import Plan
from rtlab.evaluation.cautions import protocol_cautions
from rtlab.evaluation.folds import beside_baselines
from rtlab.evaluation.scorer import FoldPredictions, Outcome, Scorer
from rtlab.representations.dataset import Dataset
from rtlab.runtime import console
from rtlab.training.fit import cross_validate


@dataclass(frozen=True)
class Study:
    """The represented trials, how they are split, and the settings of the run."""

    dataset: Dataset
    plan: Plan
    settings: Settings

    @cached_property
    def scorer(self) -> Scorer:
        """Judges predictions of these trials, with the confounds and the check for copies."""
        return Scorer(self.dataset, self.settings, self.plan.name)

    @property
    def cautions(self) -> list[str]:
        """Those that hold whatever the scores are."""
        protocol = self.scorer.protocol
        biases = protocol_cautions(protocol, self.dataset.trials.simulated)
        return [*protocol.timing_cautions, *biases]

    @property
    def split_in_words(self) -> str:
        """The settings that decide which trials test."""
        return f"split={self.plan.name}, split.folds={self.settings.split.folds}"

    def with_windows_of(self, source_rows: np.ndarray) -> "Study":
        """The same trials, each with the window and the artefact indices of another row."""
        dataset = self.dataset
        assert dataset.artefacts is not None
        artefacts = dataset.artefacts.iloc[source_rows].reset_index(drop=True)
        windows = dataset.windows.reordered(source_rows)
        return replace(self, dataset=replace(dataset, windows=windows, artefacts=artefacts))

    def run(self) -> Outcome:
        """The test scores and the verdict that training would give."""
        return self.scorer.conclude(self.predict_test_trials(), more_metrics={})

    def predict_test_trials(self) -> list[FoldPredictions]:
        """Fit the model and the baselines on each fold, and keep only what they predict."""
        with console.silenced():
            fits = cross_validate(self.dataset, replace(self.plan, final=None), self.on_one_device)
        return [
            beside_baselines(self.scorer, fit.fold, fit.test, number)
            for number, fit in enumerate(fits, 1)
        ]

    @property
    def on_one_device(self) -> Settings:
        """The settings of its fits, which are too many to start DDP for each."""
        devices = self.settings.trainer.devices
        first_device = devices[:1] if isinstance(devices, tuple) else 1
        return replace(self.settings, trainer=replace(self.settings.trainer, devices=first_device))
