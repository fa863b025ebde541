"""`task=binary`, `three_class` and `extremes`: the class of the RT, by thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.config.metric_names import Metric
from rtlab.errors import UserError
from rtlab.tasks.calibration import Calibration
from rtlab.tasks.spread import Spread
from rtlab.tasks.sums import Samples, ratio
from rtlab.tasks.task import Columns, Decide, Task

# ROC AUC needs a count for each sample and each distinct probability. With many samples,
# neighbouring probabilities are merged into this many levels, to keep that table small.
_COARSE_LEVELS = 512
_PROBABILITY_DECIMALS = 8
# Added to a baseline's probability of each class, so that they never sum to 0.
LEAST_PROBABILITY = 1e-6
# The smallest class that can be learned, among all trials and within one part of a split.
MIN_CLASS_TRIALS = 10
MIN_CLASS_TRIALS_IN_PART = 2
_MIN_CLASS_SHARE = 0.02
# The target of a trial that the task does not use.
LEFT_OUT = -1
_TWO_CLASSES = ("fast", "slow")
_THREE_CLASSES = ("fast", "medium", "slow")


def probability_column(class_name: str) -> str:
    """The name of the column that holds the predicted probability of this class."""
    return f"p_{class_name}"


@dataclass(frozen=True)
class Classification(Task):
    """One threshold divides fast from slow, and two put medium between them."""

    default_loss = "cross_entropy"
    baseline_metric = "roc_auc"
    gain_key = "test/gain_auc"

    @property
    def classes(self) -> tuple[str, ...]:
        """From fast to slow."""
        return _TWO_CLASSES if len(self.thresholds_ms) == 1 else _THREE_CLASSES

    @property
    def columns(self) -> list[str]:
        """The predicted class, and the probability of each."""
        return ["predicted_class", *map(probability_column, self.classes)]

    @property
    def score_column(self) -> str:
        """The probability of the slowest class."""
        return probability_column(self.classes[-1])

    @property
    def target_in_words(self) -> str:
        """The classes and their thresholds."""
        names = f"{', '.join(self.classes[:-1])} or {self.classes[-1]}"
        thresholds = " and ".join(f"{threshold_ms:g}" for threshold_ms in self.thresholds_ms)
        return f"the class of each RT ({names}, divided at {thresholds} ms)"

    def targets(self, outcomes: np.ndarray) -> np.ndarray:
        """Indices into `classes`. An RT on a threshold belongs to the faster class."""
        return np.searchsorted(self.thresholds_ms, outcomes, side="left")

    def strata(self, outcomes: np.ndarray) -> tuple[np.ndarray, int]:
        """The classes, and the size of the smallest."""
        classes = self.targets(outcomes)
        sizes = np.bincount(classes)
        return classes, int(sizes[sizes > 0].min())

    def check_learnable(
        self,
        outcomes: np.ndarray,
        part: str | None = None,
        setting: str = "task.thresholds_ms=[{}]",
    ) -> None:
        """Refuse thresholds that leave a class too small, and propose better ones.

        `setting` is how the thresholds are typed, with {} in the place of their values.
        """
        classes = self.targets(outcomes)
        counts = [int((classes == index).sum()) for index in range(len(self.classes))]
        needed = max(MIN_CLASS_TRIALS, _MIN_CLASS_SHARE * len(outcomes))
        if min(counts) >= (MIN_CLASS_TRIALS_IN_PART if part else needed):
            return

        given = setting.format(",".join(f"{ms:g}" for ms in self.thresholds_ms))
        among = f" among the {part}" if part else ""
        sizes = [f"{count:,} {name}" for count, name in zip(counts, self.classes, strict=True)]
        quartiles = _rounded_quantiles(outcomes, np.linspace(0, 1, 5))
        equal_shares = np.linspace(0, 1, len(self.thresholds_ms) + 2)[1:-1]
        proposed = setting.format(",".join(_rounded_quantiles(outcomes, equal_shares)))
        raise UserError(
            f"{given} leaves a class too small to learn{among}: {', '.join(sizes)}.\n"
            f"The RTs (minimum / quartiles / maximum) are {' / '.join(quartiles)} ms. "
            f"{proposed} gives equal classes."
        )

    def predictions(
        self,
        outputs: np.ndarray,
        calibration: Calibration,
        decide: Decide,
        table: pd.DataFrame | None = None,
    ) -> Columns:
        """From (trials, classes) probabilities."""
        return self._class_columns(outputs.round(_PROBABILITY_DECIMALS), decide(outputs))

    def true_columns(self, outcomes: np.ndarray) -> Columns:
        """The name of each trial's class."""
        return {"true_class": np.array(self.classes)[self.targets(outcomes)]}

    def baseline_values(self, outcomes: np.ndarray) -> np.ndarray:
        """(trials, classes), with a 1 in the column of each trial's class."""
        return np.eye(len(self.classes))[self.targets(outcomes)]

    def expected_values(
        self, expected: np.ndarray, spread: Spread | None, rt_limits_ms: tuple[float, float]
    ) -> np.ndarray:
        """The probability that the RT falls between each class's thresholds."""
        assert spread is not None
        expected_ms = expected.clip(*rt_limits_ms)
        over_thresholds = [spread.probability_over(expected_ms, ms) for ms in self.thresholds_ms]
        over_edges = [np.ones(len(expected)), *over_thresholds, np.zeros(len(expected))]
        return _normalised(-np.diff(over_edges, axis=0).T + LEAST_PROBABILITY)

    def baseline_predictions(self, values: np.ndarray, training_mean: list[float]) -> Columns:
        """The most probable class is called."""
        return self._class_columns(values, values.argmax(axis=1))

    def metric_arguments(
        self, frame: pd.DataFrame, probabilities: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Indices into `classes`, or with `probabilities` those for `y_pred`."""
        classes = pd.Index(self.classes)
        y_true = classes.get_indexer(frame["true_class"])
        if not probabilities:
            return y_true, classes.get_indexer(frame["predicted_class"])
        if len(classes) == len(_TWO_CLASSES):
            return y_true, frame[self.score_column].to_numpy(float)
        return y_true, _normalised(frame[self.columns[1:]].to_numpy(float))

    def _metrics(
        self, frame: pd.DataFrame, samples: Samples, exact: bool
    ) -> dict[Metric, np.ndarray]:
        return class_metrics(frame, self.classes, samples, exact)

    def _class_columns(self, probabilities: np.ndarray, called: np.ndarray) -> Columns:
        values = [np.array(self.classes, object)[called], *probabilities.T]
        return dict(zip(self.columns, values, strict=True))


@dataclass(frozen=True)
class Extremes(Classification):
    """Fast or slow, without the trials between two thresholds."""

    @property
    def classes(self) -> tuple[str, ...]:
        """Fast and slow."""
        return _TWO_CLASSES

    @property
    def target_in_words(self) -> str:
        """The classes and their thresholds."""
        return f"{super().target_in_words.removesuffix(')')}, without the trials between)"

    @property
    def cautions(self) -> list[str]:
        """The scores hold only for the easier trials."""
        return ["task=extremes leaves out the medium trials, the hardest to call."]

    def targets(self, outcomes: np.ndarray) -> np.ndarray:
        """0 for a fast trial, 1 for a slow one, and LEFT_OUT for a medium one."""
        return np.array([0, LEFT_OUT, 1])[super().targets(outcomes)]

    def expected_values(
        self, expected: np.ndarray, spread: Spread | None, rt_limits_ms: tuple[float, float]
    ) -> np.ndarray:
        """The probabilities of fast and slow, given that the trial is not medium."""
        return _normalised(super().expected_values(expected, spread, rt_limits_ms)[:, [0, -1]])


def _normalised(probabilities: np.ndarray) -> np.ndarray:
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def _rounded_quantiles(rt_ms: np.ndarray, shares: np.ndarray) -> list[str]:
    return [f"{ms:.0f}" for ms in np.quantile(rt_ms, shares)]


def class_metrics(
    frame: pd.DataFrame, classes: Sequence[str], samples: Samples, exact_auc: bool
) -> dict[Metric, np.ndarray]:
    """Accuracy, and the means over classes of precision, recall, F1 and ROC AUC.

    These are macro means as scikit-learn takes them: over the classes that occur or are called.
    Balanced accuracy is the mean recall over the classes that occur.
    """
    class_index = pd.Index(classes)
    true = class_index.get_indexer(frame["true_class"])
    called = class_index.get_indexer(frame["predicted_class"])
    confusion = _confusion(true, called, len(classes), samples)

    # Each of these is (samples, classes).
    hits = np.diagonal(confusion, axis1=1, axis2=2)
    true_counts = confusion.sum(axis=2)
    called_counts = confusion.sum(axis=1)
    precision = ratio(hits, called_counts, otherwise=0)
    recall = ratio(hits, true_counts, otherwise=0)
    f1 = ratio(2 * hits, true_counts + called_counts, otherwise=0)

    occurring = (true_counts > 0).sum(axis=1)
    occurring_or_called = (true_counts + called_counts > 0).sum(axis=1)

    areas = []
    for index, name in enumerate(classes):
        probabilities = frame[probability_column(name)].to_numpy(float)
        areas.append(_roc_auc(probabilities, true == index, samples, exact_auc))
    classes_with_area = np.isfinite(areas).sum(axis=0)

    return {
        Metric.ACCURACY: hits.sum(axis=1) / true_counts.sum(axis=1),
        Metric.BALANCED_ACCURACY: recall.sum(axis=1) / occurring,
        Metric.PRECISION: precision.sum(axis=1) / occurring_or_called,
        Metric.RECALL: recall.sum(axis=1) / occurring_or_called,
        Metric.F1: f1.sum(axis=1) / occurring_or_called,
        Metric.ROC_AUC: ratio(np.nansum(areas, axis=0), classes_with_area),
    }


def _confusion(
    true: np.ndarray, called: np.ndarray, class_count: int, samples: Samples
) -> np.ndarray:
    """Counts of trials, as (samples, true class, called class)."""
    cells = true * class_count + called
    counts = samples.count(cells, class_count**2)
    return counts.reshape(-1, class_count, class_count)


def _roc_auc(
    probabilities: np.ndarray, is_member: np.ndarray, samples: Samples, exact: bool
) -> np.ndarray:
    """The area under the ROC curve of one class against the rest: (samples,).

    It is the share of pairs of a member and a non-member in which the member was given the higher
    probability, with ties counted as half (Hanley and McNeil, 1982). It is NaN if there is no pair.
    """
    _, levels = np.unique(probabilities, return_inverse=True)
    distinct_count = levels.max() + 1
    if not exact and distinct_count > _COARSE_LEVELS:
        levels = levels * _COARSE_LEVELS // distinct_count
    level_count = int(levels.max()) + 1

    # Each level has two cells: one for its non-members, then one for its members.
    counts = samples.count(2 * levels + is_member, 2 * level_count)
    counts = counts.reshape(-1, level_count, 2)
    others = counts[:, :, 0]
    members = counts[:, :, 1]

    others_beaten = others.cumsum(axis=1) - others / 2
    pairs_won = (members * others_beaten).sum(axis=1)
    pairs = members.sum(axis=1) * others.sum(axis=1)
    return ratio(pairs_won, pairs)
