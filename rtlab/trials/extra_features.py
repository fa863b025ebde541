"""`data.extra_features`: numbers that predict beside the EEG, such as pupil size or heart rate.

Each is a column of the trials' metadata, or a channel that is no EEG. The model and the baseline
get them through `ExtraRegression`, and the verdict regresses them out.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.tables.table import Table, column_key
from rtlab.trials.columns import EXTRA_PREFIX, outcomes, prefixed_columns
from rtlab.trials.dropping import Reason
from rtlab.trials.history import running_mean
from rtlab.trials.metadata import refuse_missing

_SETTING = "data.extra_features"
_OUTCOME_WORD = re.compile(
    r"(^|[\W_])(rts?|reaction|response_time|acc|accuracy|correct|feedback|lapse)($|[\W_])"
)
_EARLIER_WORD = re.compile(r"(^|[\W_])(prev|previous|last|lag\d*|earlier|past)($|[\W_])")
# Nothing that is measured before a stimulus is known to follow the RT this closely.
_LARGEST_PLAUSIBLE_RHO = 0.85
_FEWEST_TRIALS_TO_JUDGE = 20
_FEWEST_TRIALS_OFF_THE_MODE = 5

# The ridge penalty on a deviation is its variance times this many trials, and that on a level its
# variance times the trials of this many subjects.
_PENALTY_TRIALS = 30
_PENALTY_SUBJECTS = 10
_LARGEST_SDS = 4  # an input is clipped there, so that a blink in a pupil trace counts little


def extra_columns(table: pd.DataFrame, metadata: pd.DataFrame, data: Data) -> pd.DataFrame:
    """The columns that the extra features add to a table of trials, whose `metadata` is given."""
    cells = Table("The trials' metadata", metadata.rename_axis("row"))
    is_chosen = table["dropped"] != Reason.FILTERED_OUT
    columns = {}
    for name in data.extra_features or ():
        column = cells.find(name, _SETTING)
        refuse_missing(metadata[is_chosen], column, _SETTING)
        try:
            values = pd.Series(cells.numbers(column)).replace([np.inf, -np.inf], np.nan)
        except UserError as error:
            raise UserError(
                f"{_SETTING} must be numbers; conditions go in data.covariates. {error}"
            ) from None
        _refuse_outcome(column, values, table, data.rt_column)
        columns[EXTRA_PREFIX + column] = values
    return pd.DataFrame(columns, index=table.index)


def extra_names(table: pd.DataFrame) -> list[str]:
    """The extra features that a table of trials has."""
    return [name.removeprefix(EXTRA_PREFIX) for name in prefixed_columns(table, EXTRA_PREFIX)]


def _refuse_outcome(
    column: str, values: pd.Series, table: pd.DataFrame, rt_column: str | None
) -> None:
    """Refuse a feature whose name or values show that it follows from its own trial's response."""
    pairs = pd.DataFrame({"value": values, "rt_ms": table["known_ms"]}).dropna()
    recordings = [rows for _, rows in pairs.groupby(table["recording"]) if _can_judge(rows)]
    rhos = [rows["value"].corr(rows["rt_ms"], method="spearman") for rows in recordings]
    varies = (values.groupby(table["recording"]).nunique() > 1).any()
    is_named_as_outcome = _OUTCOME_WORD.search(column) and not _EARLIER_WORD.search(column)

    if column == column_key(rt_column or ""):
        cause = "it is data.rt_column"
    elif rhos and np.median(np.abs(rhos)) > _LARGEST_PLAUSIBLE_RHO:
        cause = f"its rank correlation with the RT is {np.median(rhos):.2f} within recordings"
    elif recordings and all(map(_is_monotonic_in_rt, recordings)):
        cause = "it is a step function of the RT"
    elif varies and is_named_as_outcome:
        cause = "its name says so"
    else:
        return
    raise UserError(
        f"{_SETTING}: {column} follows from the RT or the response ({cause}), so it would give "
        "the answer away. Use only what is known before the stimulus."
    )


def _can_judge(pairs: pd.DataFrame) -> bool:
    off_the_mode = len(pairs) - pairs["value"].value_counts().max()
    is_long = len(pairs) >= _FEWEST_TRIALS_TO_JUDGE and pairs["rt_ms"].nunique() > 1
    return is_long and off_the_mode >= _FEWEST_TRIALS_OFF_THE_MODE


def _is_monotonic_in_rt(pairs: pd.DataFrame) -> bool:
    by_rt = pairs.groupby("rt_ms")["value"].mean()
    return by_rt.is_monotonic_increasing or by_rt.is_monotonic_decreasing


@dataclass(frozen=True)
class ExtraRegression:
    """A ridge regression of the outcome on the extra features.

    Each feature gives two inputs, neither of which reads a later trial: its level, which is its
    mean in the recording up to the trial, and its deviation from that level. So a feature may have
    another offset in each person, as pupil size has, or be constant, as age is.

    Attributes:
        names: Of the features.
        means, sds, weights: Of each input: all deviations, and then all levels. A weight is in ms,
            or in shares of lapses, for one SD.
    """

    names: list[str]
    means: list[float]
    sds: list[float]
    weights: list[float]

    @classmethod
    def fit(
        cls, table: pd.DataFrame, rows: np.ndarray, explained: np.ndarray | float = 0.0
    ) -> "ExtraRegression | None":
        """Fit to the outcomes of `rows`, less their `explained` part. None without features."""
        names = extra_names(table)
        if not names:
            return None
        inputs = _inputs(table, names).iloc[rows]
        sds = inputs.std().where(inputs.nunique() > 1, 0.0).fillna(0.0)
        unfitted = cls(names, inputs.mean().fillna(0).tolist(), sds.tolist(), [])
        deviations, levels = np.hsplit(unfitted._standardised(table)[rows], 2)

        outcome = outcomes(table).iloc[rows] - explained
        of_recording = outcome.groupby(table["recording"].iloc[rows]).transform("mean")
        trials_a_subject = len(rows) / table["subject"].iloc[rows].nunique()
        weights = [
            *_ridge(deviations, outcome - of_recording, _PENALTY_TRIALS),
            *_ridge(levels, of_recording - outcome.mean(), _PENALTY_SUBJECTS * trials_a_subject),
        ]
        return replace(unfitted, weights=weights)

    def predict(self, table: pd.DataFrame) -> np.ndarray:
        """What the features add to each row's outcome. An unknown feature adds nothing."""
        return self._standardised(table) @ self.weights

    def _standardised(self, table: pd.DataFrame) -> np.ndarray:
        sds = np.where(np.array(self.sds) > 0, self.sds, np.inf)
        z_scores = (_inputs(table, self.names).to_numpy() - self.means) / sds
        return np.nan_to_num(z_scores).clip(-_LARGEST_SDS, _LARGEST_SDS)


def _inputs(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    values = table.reindex(columns=[EXTRA_PREFIX + name for name in names]).astype(float)
    recordings = table["recording"]
    # Subtracting the first value keeps the deviations of a constant feature exactly zero.
    first = values.groupby(recordings).transform("first")
    changes = values - first
    mean_changes = changes.apply(lambda column: running_mean(column, recordings, column, 1))
    return pd.concat([changes - mean_changes, first + mean_changes], axis=1, ignore_index=True)


def _ridge(inputs: np.ndarray, outcome: pd.Series, penalty: float) -> list[float]:
    gram = inputs.T @ inputs + penalty * np.eye(inputs.shape[1])
    return np.linalg.solve(gram, inputs.T @ outcome.to_numpy()).tolist()
