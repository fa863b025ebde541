"""Regressing confounds out of a column, by one least-squares model of all recordings.

Each recording has an intercept for each fold, and coefficients of its own for as many regressors as
its trials allow. The remaining regressors have one coefficient that all recordings share. So a
short recording is adjusted for every confound, and yet keeps most of its degrees of freedom.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermevander

from rtlab.evaluation.confounds import LINEAR_TIME, Confound, Step
from rtlab.trials.columns import DESIGN_PREFIX, EXTRA_PREFIX, outcomes

# A recording counts if it has this many trials, and one more for each further fold that tests it.
MIN_RECORDING_TRIALS = 7

# So that the shortest recordings keep most of their trials.
_RESERVED_TRIALS = 3
# Each step may add one shared regressor for this many trials of all recordings.
TRIALS_PER_SHARED_REGRESSOR = 25
# A column with more values than this gets no indicator for each.
_MOST_LEVELS = 32
# What is left of a regressor or a column is a rounding error under this share of its length.
_ROUNDING_SHARE = 1e-7
_FENCE_IQRS = 3
_DECIMALS = 6  # of a confound, in its own unit


@dataclass(frozen=True)
class RecordingBasis:
    """One recording's part of the model.

    Attributes:
        rows: (trials,), the positions of its trials in the frame, in order of time.
        basis: (trials, regressors), orthonormal columns that span its own regressors.
    """

    rows: np.ndarray
    basis: np.ndarray

    @property
    def degrees_of_freedom(self) -> int:
        """How many more trials it has than regressors of its own."""
        return len(self.rows) - self.basis.shape[1]


@dataclass(frozen=True)
class Adjustment:
    """The linear model of some steps' confounds, for the trials of a scored frame.

    Attributes:
        frame: The trials.
        recordings: Those that are long enough to count.
        shared: (trials, regressors), orthonormal and orthogonal to each recording's own basis.
        names: The confounds that were known and varied, and so were regressed out.
        linear_time: The model of linear time alone, where slow changes are to be left in.
    """

    frame: pd.DataFrame
    recordings: Sequence[RecordingBasis]
    shared: np.ndarray
    names: tuple[str, ...] = ()
    linear_time: "Adjustment | None" = None

    @classmethod
    def of(cls, frame: pd.DataFrame, steps: Iterable[Step] = ()) -> "Adjustment":
        """The model of the intercepts and the confounds of `steps`."""
        onset_s = frame["onset_s"].to_numpy(float)
        folds = frame["fold"].to_numpy()
        recordings = []
        for unordered in frame.groupby("recording", sort=False).indices.values():
            rows = unordered[np.argsort(onset_s[unordered], kind="stable")]
            intercepts = _indicators(folds[rows])
            if len(rows) >= MIN_RECORDING_TRIALS + intercepts.shape[1] - 1:
                recordings.append(RecordingBasis(rows, intercepts / intercepts.sum(axis=0) ** 0.5))
        return cls(frame, recordings, np.zeros((len(frame), 0))).with_steps(steps)

    def with_steps(self, steps: Iterable[Step]) -> "Adjustment":
        """The same model with the confounds of further steps."""
        adjustment = self
        for step in steps:
            adjustment = adjustment._with_step(step)
            if step is LINEAR_TIME:
                adjustment = replace(adjustment, linear_time=adjustment)
        return adjustment

    @property
    def trial_count(self) -> int:
        """How many trials the recordings that count have."""
        return sum(len(recording.rows) for recording in self.recordings)

    @property
    def degrees_of_freedom(self) -> int:
        """How many more trials there are than coefficients."""
        own = sum(recording.degrees_of_freedom for recording in self.recordings)
        return own - self.shared.shape[1]

    @cached_property
    def outcome(self) -> np.ndarray:
        """(trials,), the residual of the outcome's ranks within its recording."""
        return self._rank_residuals(ranks(outcomes(self.frame), self.frame["recording"]))

    @cached_property
    def score(self) -> np.ndarray:
        """(trials,), the residual of `eeg_score`'s ranks within its recording and fold."""
        frame = self.frame
        return self._rank_residuals(ranks(frame["eeg_score"], frame["recording"], frame["fold"]))

    def _rank_residuals(self, values: np.ndarray) -> np.ndarray:
        """Also without the square and the cube of the fitted values, as in Ramsey's RESET.

        Confounds that add up in ms do not add up in ranks, so strong ones would bend the ranks of
        score and outcome alike. The two coefficients are shared by all recordings. Where slow
        changes are left in, so are the powers of the linear trend.
        """
        left = self.residuals(values)
        fitted = (values - left).round(_DECIMALS)
        powers = np.column_stack([fitted**2, fitted**3])
        if self.linear_time is not None:
            trend = (values - self.linear_time.residuals(values)).round(_DECIMALS)
            powers -= np.column_stack([trend**2, trend**3])
        bends = self.residuals(powers)
        return left - bends @ np.linalg.lstsq(bends, left)[0]

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """What the model leaves of (trials,) or (trials, columns) values, in the same shape.

        NaN counts as its recording's mean. The trials of a recording that does not count get 0.
        """
        filled = np.zeros(values.shape)
        for recording in self.recordings:
            own = values[recording.rows].astype(float)
            is_known = np.isfinite(own)
            means = np.where(is_known, own, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
            filled[recording.rows] = np.where(is_known, own, means)

        left = _without_own_fit(filled, self.recordings)
        # What does not vary in a recording must not take on the shared regressors' variation.
        varies = np.zeros(values.shape, bool)
        for recording in self.recordings:
            rows = recording.rows
            varies[rows] = _is_left(left[rows], filled[rows])
        left -= self.shared @ (self.shared.T @ left)
        return np.where(varies & _is_left(left, filled), left, 0)

    def _with_step(self, step: Step) -> "Adjustment":
        regressors, names = _step_regressors(self.frame, step)
        if not names:
            return self

        recordings = []
        for recording in self.recordings:
            rows = recording.rows
            count = int(step.own_regressors * np.sqrt(len(rows) - _RESERVED_TRIALS))
            basis = _extended(recording.basis, regressors[rows], count)
            recordings.append(RecordingBasis(rows, basis))

        def extended_by(shared: np.ndarray, columns: np.ndarray, count: int) -> np.ndarray:
            left = _without_own_fit(columns, recordings)
            return _extended(shared, left[:, _is_left(left, columns)], count)

        shared = extended_by(self.shared[:, :0], self.shared, self.shared.shape[1])
        shared = extended_by(shared, regressors, self.trial_count // TRIALS_PER_SHARED_REGRESSOR)
        all_names = tuple(dict.fromkeys([*self.names, *names]))
        return replace(self, recordings=recordings, shared=shared, names=all_names)


def ranks(values: pd.Series | pd.DataFrame, *groups: pd.Series) -> np.ndarray:
    """Ranks within groups, scaled to lie between −1 and 1. Ties share their mean; NaN stays NaN."""
    by_group = values.groupby(list(groups), sort=False)
    return ((2 * by_group.rank() - 1) / by_group.transform("count") - 1).to_numpy(float)


def _step_regressors(frame: pd.DataFrame, step: Step) -> tuple[np.ndarray, list[str]]:
    """(trials, regressors) of the confounds that vary within a recording, and their names.

    All terms of degree 1 come before those of degree 2, so that a short recording fits those.
    """
    recordings = pd.Series(pd.factorize(frame["recording"])[0], frame.index)
    terms: list[tuple[int, np.ndarray]] = []
    names = []
    for confound in step.confounds:
        for column in confound.columns(frame):
            values = frame[column]
            # An extra feature may be in any unit, such as the volts of a skin potential.
            if pd.api.types.is_float_dtype(values) and not column.startswith(EXTRA_PREFIX):
                values = values.round(_DECIMALS)
            if _most_values(values, recordings) > 1:
                terms += _terms(frame, values, recordings, confound)
                names.append(confound.name)
    blocks = [block for _, block in sorted(terms, key=lambda term: term[0])]
    return np.column_stack([np.zeros((len(frame), 0)), *blocks]), list(dict.fromkeys(names))


def _terms(
    frame: pd.DataFrame, values: pd.Series, recordings: pd.Series, confound: Confound
) -> Iterator[tuple[int, np.ndarray]]:
    """Each degree with its regressors: polynomials of a number, or indicators of a name.

    A number of the design with few values may be a code, so it gets both.
    """
    has_few_values = values.nunique() <= _MOST_LEVELS
    if pd.api.types.is_numeric_dtype(values):
        numbers = ranks(values, recordings) if confound.is_ranked else _z_scores(values, recordings)
        polynomials = hermevander(np.nan_to_num(numbers), confound.degree)
        yield from enumerate(polynomials.T[1:], start=1)
        if has_few_values and DESIGN_PREFIX in str(values.name):
            yield confound.degree, _indicators(values.to_numpy())
    elif has_few_values:
        yield 1, _indicators(values.to_numpy())
    elif _most_values(values, recordings) <= _MOST_LEVELS:
        numbered = values.groupby(recordings).transform(lambda own: pd.factorize(own)[0])
        yield 1, _indicators(numbered.to_numpy())
    else:
        yield 1, _mean_outcome_elsewhere(frame, values, recordings)


def _most_values(values: pd.Series, recordings: pd.Series) -> int:
    """How many known values the recording with the most has."""
    numbers, distinct = pd.factorize(values)
    pairs = (recordings.to_numpy() * len(distinct) + numbers)[numbers >= 0]
    return int(np.bincount(np.unique(pairs) // max(len(distinct), 1), minlength=1).max())


def _z_scores(values: pd.Series, recordings: pd.Series) -> np.ndarray:
    """Within recordings, after far outliers are moved to Tukey's fences. NaN if constant."""
    numbers = values.to_numpy(float)
    z = np.full(len(numbers), np.nan)
    order = np.argsort(recordings.to_numpy(), kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(recordings))[:-1]):
        known = rows[np.isfinite(numbers[rows])]
        own = numbers[known]
        if len(own) == 0 or np.ptp(own) == 0:
            continue
        ordered = np.sort(own)
        lower, upper = ordered[len(own) // 4], ordered[-1 - len(own) // 4]
        if upper > lower:
            own = own.clip(
                lower - _FENCE_IQRS * (upper - lower), upper + _FENCE_IQRS * (upper - lower)
            )
        z[known] = (own - own.mean()) / own.std()
    return z


def _mean_outcome_elsewhere(
    frame: pd.DataFrame, values: pd.Series, recordings: pd.Series
) -> np.ndarray:
    """For a name with many values, such as a picture's: its mean rank in the other recordings."""
    outcome = pd.Series(ranks(outcomes(frame), recordings), frame.index)
    everywhere = outcome.groupby(values)
    here = outcome.groupby([values, recordings])
    total = everywhere.transform("sum") - here.transform("sum")
    count = everywhere.transform("size") - here.transform("size")
    return (total / count.where(count > 0)).fillna(0).to_numpy(float)


def _indicators(values: np.ndarray) -> np.ndarray:
    """(trials, values): 1 where the trial has the value. A missing value gets no column."""
    numbers, distinct = pd.factorize(values)
    return (numbers[:, np.newaxis] == np.arange(len(distinct))).astype(float)


def _extended(basis: np.ndarray, columns: np.ndarray, count: int) -> np.ndarray:
    """An orthonormal basis with the first `count` columns that add to its span (Gram–Schmidt)."""
    size = basis.shape[1]
    most = size + min(count, columns.shape[1])
    extended = np.zeros((most, len(basis)))
    extended[:size] = basis.T
    for column in columns.T:
        if size == most:
            break
        left = column - (extended[:size] @ column) @ extended[:size]
        if left @ left > _ROUNDING_SHARE * (column @ column):
            extended[size] = left / np.sqrt(left @ left)
            size += 1
    return extended[:size].T


def _without_own_fit(values: np.ndarray, recordings: Sequence[RecordingBasis]) -> np.ndarray:
    left = np.zeros(values.shape)
    for recording in recordings:
        own = values[recording.rows]
        left[recording.rows] = own - recording.basis @ (recording.basis.T @ own)
    return left


def _is_left(residuals: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each column, whether its residual is more than a rounding error."""
    return np.linalg.norm(residuals, axis=0) > _ROUNDING_SHARE * np.linalg.norm(values, axis=0)
