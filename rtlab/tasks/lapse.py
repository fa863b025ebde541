"""`task=lapse`: whether a trial is missed or too slow. Calling it a lapse is an alarm."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.config.metric_names import Metric
from rtlab.errors import UserError, counted
from rtlab.tasks.calibration import Calibration, FoldOutputs
from rtlab.tasks.classification import (
    LEAST_PROBABILITY,
    MIN_CLASS_TRIALS,
    MIN_CLASS_TRIALS_IN_PART,
    Classification,
)
from rtlab.tasks.lapse_trials import with_lapses
from rtlab.tasks.platt import fit_scaling, scaled_probabilities
from rtlab.tasks.spread import Spread
from rtlab.tasks.sums import Samples, ratio
from rtlab.tasks.task import Columns, Decide, Wording
from rtlab.trials.trials import Trials

LAPSE = "lapse"
_S_PER_HOUR = 3600


@dataclass(frozen=True)
class Lapse(Classification):
    """The outcome is 1 for a lapse and 0 for any other trial."""

    has_binary_outcome = True
    calibration_in_words = "Its probabilities were calibrated by Platt scaling."
    wording = Wording(
        outcome="lapses",
        variable="the lapse (1 or 0)",
        more="more lapses",
        slow_trials="Lapses",
        compared="each recording's lapses and its other trials",
        compared_title="lapses and other trials",
        compared_labels=("lapses", "others"),
        unit_key="lapse_share",
    )

    @property
    def classes(self) -> tuple[str, ...]:
        """No lapse, and a lapse."""
        return ("ok", LAPSE)

    @property
    def target_in_words(self) -> str:
        """Lapses."""
        return "lapses"

    @property
    def definition(self) -> str:
        """What counts as a lapse."""
        if self.lapse_if:
            return " or ".join(self.lapse_if)
        return f"no response within {self.lapse_ms:g} ms"

    @property
    def needs_rts(self) -> bool:
        """Not where rules name the lapses."""
        return not self.lapse_if

    @property
    def drops_slow_trials(self) -> bool:
        """No response is too slow to count."""
        return False

    def label(self, trials: Trials) -> Trials:
        """The trials with the column `lapse`, the slow and the unanswered ones included."""
        return replace(with_lapses(trials, self), outcome_rule=self)

    def outcome_clauses(self, kept: pd.DataFrame) -> list[str]:
        """The number and the share of lapses."""
        if kept.empty:
            return []
        lapses = counted(int(kept["lapse"].sum()), "lapse")
        return [f"{lapses} ({kept['lapse'].mean():.1%}: {self.definition})"]

    def outcome_metrics(self, kept: pd.DataFrame) -> dict[str, float]:
        """The share of lapses."""
        return {"data/lapse_share": float(kept["lapse"].mean())}

    def outcome_sentence(self, kept: pd.DataFrame, rt_limits_ms: tuple[float, float]) -> str:
        """What a lapse was, and how common."""
        return (
            f"A lapse was a trial with {self.definition}, "
            f"which {kept['lapse'].mean():.1%} of the trials were."
        )

    def targets(self, outcomes: np.ndarray) -> np.ndarray:
        """The outcomes as indices into `classes`."""
        return outcomes.astype(int)

    def check_learnable(
        self, outcomes: np.ndarray, part: str | None = None, setting: str = ""
    ) -> None:
        """Lapses are rare by nature, so a number of them is needed, but no share."""
        lapse_count = int(outcomes.sum())
        needed = MIN_CLASS_TRIALS_IN_PART if part else MIN_CLASS_TRIALS
        if min(lapse_count, len(outcomes) - lapse_count) >= needed:
            return

        if part:
            advice = "Add recordings, or try split=pooled."
        elif self.lapse_if:
            advice = "Check task.lapse_if and data.filter, or add recordings."
        else:
            direction = "Lower" if lapse_count < needed else "Raise"
            advice = f"{direction} task.lapse_ms, or add recordings."
        raise UserError(
            f"{lapse_count:,} of the {len(outcomes):,} {part or 'trials'} are lapses "
            f"({self.definition}), and task=lapse needs {needed} with and {needed} without one. "
            f"{advice}"
        )

    def fit_calibration(self, outputs: FoldOutputs) -> Calibration:
        """Platt scaling, and the share of lapses as the threshold of an alarm.

        For calibrated probabilities, no other threshold gives a higher balanced accuracy.
        """
        table = outputs.table
        lapse_share = float(table["lapse"].iloc[np.union1d(outputs.train, outputs.val)].mean())
        if not self.calibrate:
            return Calibration(alarm_threshold=lapse_share)

        def with_outputs(rows: np.ndarray) -> pd.DataFrame:
            trials = table.iloc[rows]
            _, p_lapse = outputs.of_rows(rows).T
            return trials[["subject"]].assign(outcome=trials["lapse"], raw=p_lapse)

        # Every training trial counts here, since a sample would hold few of the lapses.
        slope, intercept = fit_scaling(with_outputs(outputs.val), with_outputs(outputs.train))
        return Calibration(slope, intercept, alarm_threshold=lapse_share)

    def predictions(
        self,
        outputs: np.ndarray,
        calibration: Calibration,
        decide: Decide,
        table: pd.DataFrame | None = None,
    ) -> Columns:
        """From the model's (trials, 2) probabilities. The threshold decides, and not the model."""
        p_lapse = scaled_probabilities(outputs[:, 1], calibration.slope, calibration.intercept)
        is_alarm = (p_lapse > calibration.alarm_threshold).astype(int)
        probabilities = np.column_stack([1 - p_lapse, p_lapse])
        return super().predictions(probabilities, calibration, lambda _: is_alarm)

    def baseline_spread(self, expected: np.ndarray, outcomes: np.ndarray) -> None:
        """An expected outcome is already a probability."""

    def expected_values(
        self, expected: np.ndarray, spread: Spread | None, rt_limits_ms: tuple[float, float]
    ) -> np.ndarray:
        """The probabilities of no lapse and of a lapse."""
        p_lapse = expected.clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
        return np.column_stack([1 - p_lapse, p_lapse])

    def baseline_predictions(self, values: np.ndarray, training_mean: list[float]) -> Columns:
        """As for a model, a probability above the share of lapses raises an alarm.

        The constant baseline gives exactly that share, and predicts the commonest class.
        """
        p_lapse, lapse_share = values[:, 1], training_mean[1]
        lapses_are_commonest = lapse_share > 1 - lapse_share
        is_alarm = np.where(p_lapse == lapse_share, lapses_are_commonest, p_lapse > lapse_share)
        return self._class_columns(values, is_alarm.astype(int))

    def _metrics(
        self, frame: pd.DataFrame, samples: Samples, exact: bool
    ) -> dict[Metric, np.ndarray]:
        return super()._metrics(frame, samples, exact) | alarm_metrics(frame, samples)


def alarm_metrics(frame: pd.DataFrame, samples: Samples) -> dict[Metric, np.ndarray]:
    """Precision, recall and F1 of the lapses alone, the false alarms, and the Brier score.

    `false_alarms_per_hour` is NaN where the time that a trial takes is unknown.
    """
    is_lapse = frame["lapse"].to_numpy(float)
    is_alarm = (frame["predicted_class"] == LAPSE).to_numpy(float)
    squared_error = (frame["p_lapse"].to_numpy(float) - is_lapse) ** 2
    lapses, alarms, caught, squared_errors, hours = samples.sum(
        is_lapse, is_alarm, is_lapse * is_alarm, squared_error, _hours(frame)
    )
    return {
        Metric.PRECISION: ratio(caught, alarms, otherwise=0),
        Metric.RECALL: ratio(caught, lapses),
        Metric.F1: ratio(2 * caught, lapses + alarms, otherwise=0),
        Metric.FALSE_ALARMS_PER_HOUR: ratio(alarms - caught, hours),
        Metric.BRIER: ratio(squared_errors, samples.sizes()),
    }


def alarm_curve(frame: pd.DataFrame) -> pd.DataFrame:
    """What each threshold on `p_lapse` would give: a row a threshold, from the highest down.

    An alarm is a trial at or above the `threshold`. The other columns are `recall`, `precision`,
    `false_alarms_per_hour` and `false_alarms_per_100_trials`.
    """
    by_probability = frame.groupby("p_lapse")["lapse"].agg(["sum", "size"])
    totals = by_probability.iloc[::-1].cumsum()
    caught = totals["sum"].to_numpy()
    alarms = totals["size"].to_numpy()
    false_alarms = alarms - caught
    return pd.DataFrame(
        {
            "threshold": totals.index,
            "recall": ratio(caught, caught[-1]),
            "precision": caught / alarms,
            "false_alarms_per_hour": ratio(false_alarms, _hours(frame).sum()),
            "false_alarms_per_100_trials": 100 * false_alarms / len(frame),
        }
    )


def _hours(frame: pd.DataFrame) -> np.ndarray:
    """(trials,): how long each takes, at its recording's pace, or else at the others' mean."""
    pace_s = frame["pace_s"]
    return pace_s.fillna(pace_s.mean()).to_numpy(float) / _S_PER_HOUR
