"""The candidate evaluator: it fits and scores slices of one cached representation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from rtlab.analysis.study import Study
from rtlab.config.fitting import Posthoc
from rtlab.config.schema import Training
from rtlab.datamodules.splits import Fold, inner_fold
from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.assessment import with_ends
from rtlab.evaluation.bootstrap import interval_metrics, resample
from rtlab.evaluation.confounds import ARTEFACTS, SINGLE_TRIALS
from rtlab.evaluation.effect import estimate, mean_r
from rtlab.evaluation.folds import beside_baselines
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.metrics import unadjusted_scores
from rtlab.evaluation.scorer import Outcome
from rtlab.models.contract import FitContext, Setup
from rtlab.models.forest_stage import new_model
from rtlab.representations.dataset import Dataset
from rtlab.representations.stored import StoredWindows
from rtlab.runtime import console
from rtlab.runtime.parallel import in_processes
from rtlab.training.fit import fit_pipeline

# A linear model of these can follow a band's power. One of covariances or waveforms cannot.
_WITH_SURROGATE = ("periodogram", "cuboid", "features")
_SURROGATE_MODEL = {"_target_": "rtlab.models.Ridge", "name": "ridge"}


@dataclass(frozen=True)
class Candidate:
    """A slice of the representation, to fit a model on.

    Attributes:
        channels: The names of its channels.
        band: The name of its one band, or None for all.
        kinds: Its kinds of feature, as indices into `value_names`, or None for all.
    """

    channels: tuple[str, ...]
    band: str | None = None
    kinds: tuple[int, ...] | None = None


class CandidateEvaluator:
    """Fits each candidate once, on one fold, and scores it on request.

    Candidates learn on part of the training trials and stop early on the rest, so validation
    judges them afresh. Their test predictions are kept from the same fit, and are looked at only
    through `test`, for what was chosen.

    Attributes:
        study: What is analysed.
        is_surrogate: Whether its model is the surrogate model, and not the run's own.
        dataset: The represented trials.
        fold: Which of them train, validate and test.
        settings: The model, the task and how to fit.
        max_channels: The most channels that an analysis may choose.
        table: The dataset's table, with the RTs of the test trials hidden.
    """

    def __init__(self, study: Study, is_surrogate: bool = False) -> None:
        dataset = study.dataset
        settings = study.settings
        fold = study.plan.folds[0]
        self.study = study
        self.is_surrogate = is_surrogate
        self.dataset = dataset
        self.fold = fold
        self.settings = settings
        self.max_channels = settings.analysis.max_channels
        self.table = fold.blind(dataset.table)

        self._inner_fold = inner_fold(self.table, fold.train, settings)
        self._predictions: dict[Candidate, pd.DataFrame] = {}

    @cached_property
    def surrogate(self) -> "CandidateEvaluator":
        """The same trials with a surrogate model, which tries the many candidates of a search.

        That is a ridge regression within recordings, which is where `r_partial` scores it. Where
        it is not wanted or cannot serve, this evaluator itself is returned.
        """
        settings = self.settings
        if not settings.analysis.scout or settings.datamodule.name not in _WITH_SURROGATE:
            return self
        trainer = replace(settings.trainer, within_recordings=True)
        settings = replace(settings, model=_SURROGATE_MODEL, trainer=trainer, posthoc=Posthoc())
        return CandidateEvaluator(replace(self.study, settings=settings), is_surrogate=True)

    @property
    def fits(self) -> int:
        """How many candidates have been fitted so far."""
        return len(self._predictions)

    @property
    def standard_error(self) -> float:
        """About one standard error of a validation score: 1 / √(validation trials)."""
        return float(len(self.fold.val) ** -0.5)

    def scores(self, candidates: Sequence[Candidate]) -> list[float]:
        """What a search maximises: each `r_partial` on the validation trials, or 0 for NaN."""
        self._fit_new(candidates)
        r_partials = [mean_r(self._scored(self._adjustment, each)) for each in candidates]
        return np.nan_to_num(r_partials).tolist()

    def validate(self, candidates: Sequence[Candidate]) -> pd.DataFrame:
        """Every validation metric with its interval, a row a candidate."""
        self._fit_new(candidates)
        return pd.DataFrame([self._metrics_with_intervals(each) for each in candidates])

    def test(self, chosen: Candidate) -> Outcome:
        """The test scores and the verdict, as of a training run. Nothing may be chosen by these."""
        self._fit_new([chosen])
        scorer = self.study.scorer
        predicted = self._predictions[chosen].loc[self.fold.test]
        tested = beside_baselines(scorer, self.fold, predicted, fold_number=1)
        return scorer.conclude([tested], more_metrics={})

    @cached_property
    def _adjustment(self) -> Adjustment:
        """That of `r_partial` on the validation trials, which is the same for every candidate."""
        no_prediction = pd.DataFrame(index=self.fold.val)
        limits_ms = self.settings.data.rt_limits_ms
        frame = scored_frame(self.table, no_prediction, self.study.scorer.task, limits_ms)
        return Adjustment.of(frame.join(self.dataset.artefacts), SINGLE_TRIALS)

    @cached_property
    def _clean_adjustment(self) -> Adjustment:
        return self._adjustment.with_steps(ARTEFACTS)

    def _scored(self, adjustment: Adjustment, candidate: Candidate) -> Adjustment:
        """An adjustment whose frame has the predictions of a fitted candidate."""
        return replace(adjustment, frame=adjustment.frame.join(self._predictions[candidate]))

    def _metrics_with_intervals(self, candidate: Candidate) -> dict[str, float]:
        task = self.study.scorer.task
        adjustment = self._scored(self._adjustment, candidate)
        frame = adjustment.frame
        effect = estimate(adjustment)
        metrics = unadjusted_scores(frame, task) | interval_metrics(resample(frame, task))
        metrics |= with_ends("r_partial", effect) | {"p_value": effect.p, "r_clean": np.nan}
        if self._clean_adjustment is not self._adjustment:
            metrics["r_clean"] = mean_r(self._scored(self._clean_adjustment, candidate))
        return metrics

    def _fit_new(self, candidates: Sequence[Candidate]) -> None:
        """Fit those that have not been fitted yet, and keep their predictions."""
        distinct = dict.fromkeys(candidates)
        unfitted = [candidate for candidate in distinct if candidate not in self._predictions]
        if not unfitted:
            return

        held_out = np.concatenate([self.fold.val, self.fold.test])
        fold = replace(self._inner_fold, test=held_out)
        fit = partial(_fit_and_predict, fold, held_out, self.study.on_one_device)
        # A generator, so that the inputs of all candidates are never in memory at once.
        inputs = (self._dataset_of(candidate) for candidate in unfitted)
        with console.progress("Fitting candidates", len(unfitted)) as advance:
            # A lone candidate is fitted here, on all cores. A surrogate is too quick for processes.
            stays_here = len(unfitted) == 1 or self.is_surrogate or self._uses_gpu()
            predictions = map(fit, inputs) if stays_here else in_processes(fit, inputs)
            for candidate, predicted in zip(unfitted, predictions, strict=True):
                self._predictions[candidate] = predicted
                advance()

    def _uses_gpu(self) -> bool:
        """Then the fits take turns, since each process would open the GPU for itself."""
        return new_model(self.settings, Setup()).uses_gpu(self.settings.trainer)

    def _dataset_of(self, candidate: Candidate) -> Dataset:
        """The same trials with only the candidate's slice of their representation."""
        recipe, x = self.dataset.recipe.only_channels(self.dataset.x, candidate.channels)
        if candidate.kinds is not None:
            x = x[..., candidate.kinds]
        if candidate.band:
            x = recipe.only_band(x, candidate.band)
        return replace(self.dataset, recipe=recipe, windows=StoredWindows.in_memory(x))


def _fit_and_predict(
    fold: Fold, rows: np.ndarray, settings: Training, dataset: Dataset
) -> pd.DataFrame:
    """Fit and calibrate one candidate as a training run would, and predict `rows`."""
    with console.silenced():
        pipeline = fit_pipeline(dataset, fold, settings, FitContext.of(settings))
    return pipeline.predict(dataset.windows, dataset.table, rows)
