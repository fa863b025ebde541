"""What `init.run` carried over, and what that gained against training from random weights."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtlab.analysis.study import Study
from rtlab.config.fitting import Init
from rtlab.config.metric_names import LOWER_IS_BETTER
from rtlab.errors import listing
from rtlab.evaluation.effect import difference
from rtlab.evaluation.scorer import Outcome
from rtlab.evaluation.wording import number
from rtlab.predictor.storage import load_pipeline
from rtlab.training.transfer import carried_layers, count_fitted_on

if TYPE_CHECKING:
    from rtlab.models.networks.transfer import CarriedLayers

_LISTED_LAYERS = 20


@dataclass(frozen=True)
class Transfer:
    """What a run takes from `init.run`.

    Attributes:
        study: The run's trials, folds and settings.
        layers: Where the weights of each layer come from.
        fitted_on: How many of its test trials the earlier run was fitted on.
    """

    study: Study
    layers: "CarriedLayers"
    fitted_on: int

    @classmethod
    def of(cls, study: Study, folder: Path) -> "Transfer":
        """From the earlier run's model folder. A model that cannot serve is refused."""
        dataset, settings = study.dataset, study.settings
        earlier = load_pipeline(folder, settings.trust_code)
        test_rows = np.concatenate([fold.test for fold in study.plan.folds])
        test_ids = dataset.trials.trial_ids(dataset.table.iloc[test_rows])
        layers = carried_layers(earlier, dataset.recipe, settings)
        return cls(study, layers, count_fitted_on(earlier, test_ids, settings))

    def added_to(self, outcome: Outcome) -> Outcome:
        """The outcome with the layers and, under `init.compare`, the gain among its findings.

        For the gain, the same network is trained on the same folds from random weights.
        """
        settings = self.study.settings
        findings = [*outcome.verdict.findings, _layers_in_words(self.layers)]
        metrics = dict(outcome.assessment.metrics)
        if settings.init.compare:
            scratch = replace(self.study, settings=replace(settings, init=Init())).run()
            metrics |= _gains(outcome, scratch)
            findings.append(_gain_in_words(metrics, outcome.assessment.task.baseline_metric))
        return replace(
            outcome,
            assessment=replace(outcome.assessment, metrics=metrics),
            verdict=replace(outcome.verdict, findings=findings),
        )


def _layers_in_words(layers: "CarriedLayers") -> str:
    """Which layers start from the earlier run, which do not, and which stay fixed."""
    kinds = {
        "Layers carried over from init.run": layers.copied,
        "Carried over and mapped to the new channels": layers.mapped,
        "Started from random weights": layers.new,
        "Frozen": layers.frozen,
    }
    return " ".join(
        f"{kind}: {listing(names, _LISTED_LAYERS)}." for kind, names in kinds.items() if names
    )


def _gains(outcome: Outcome, scratch: Outcome) -> dict[str, float]:
    metric = outcome.assessment.task.baseline_metric
    low, high = difference(outcome.assessment.effect, scratch.assessment.effect)
    change = outcome.metrics[f"test/{metric}"] - scratch.metrics[f"test/{metric}"]
    return {
        "scratch/r_partial": scratch.metrics["test/r_partial"],
        f"scratch/{metric}": scratch.metrics[f"test/{metric}"],
        "transfer/gain": outcome.metrics["test/r_partial"] - scratch.metrics["test/r_partial"],
        "transfer/gain_low": low,
        "transfer/gain_high": high,
        f"transfer/gain_{metric}": -change if metric in LOWER_IS_BETTER else change,
    }


def _gain_in_words(metrics: dict[str, float], metric: str) -> str:
    return (
        f"Trained from scratch on the same trials, the network reached a partial correlation of "
        f"{number(metrics['scratch/r_partial'])}. Starting from init.run gained "
        f"{number(metrics['transfer/gain'])} (95% interval {number(metrics['transfer/gain_low'])} "
        f"to {number(metrics['transfer/gain_high'])}), and took {metric} from "
        f"{number(metrics[f'scratch/{metric}'], metric)} to "
        f"{number(metrics[f'test/{metric}'], metric)}."
    )
