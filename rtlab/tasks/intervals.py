"""Fit the spread that gives a regression its 90% intervals and its probability of a lapse.

A new trial's error, in the log of the RT, has two parts:

- that of the trial, drawn from the validation trials' errors;
- that of the level, which those errors do not show: a new person is faster or slower than
  predicted, and a known person has drifted since the validation trials.

The second is estimated from a few people or stretches of time, so the sum is widened as Student's
t widens a normal distribution. Its quantiles are taken from seeded draws.

The functions take `known`: a row for each training and validation trial, in the order of time, with
`subject`, `is_val`, `log_rt` and `log_predicted`. The last may be NaN for a training trial. With a
history, the log of its prediction has been taken from both logs.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.tasks.spread import Spread

_SUBJECTS_FOR_HALF_TRUST = 10

# Keeps the order of the predictions in the probabilities, where validation shows nothing.
_LEAST_EXPONENT = 0.1
# Against a division by zero, where RTs or predictions are constant.
_LEAST_VARIANCE = 1e-12

# Enough for a coverage that is right to about 0.2%.
_DRAWS = 20_000
_SEED = 0
# The middles of 500 equally likely slices of a distribution.
_SLICE_MIDDLES = (np.arange(500) + 0.5) / 500


@dataclass(frozen=True)
class _Errors:
    """The parts of `log_rt` − `exponent` × `log_predicted` for a new trial.

    Attributes:
        exponent: See `Spread`.
        centre: The mean error.
        of_trials: (draws,) errors of single trials about their level.
        level_variance: That of the error of the level.
        level_dof: The degrees of freedom of that variance.
    """

    exponent: float
    centre: float
    of_trials: np.ndarray
    level_variance: float = 0.0
    level_dof: int = 1


def trust_in_levels(val_subjects: pd.Series, train_subjects: pd.Series) -> float:
    """How much the mean RTs of the validation subjects count, from 0 to 1.

    In full if they were trained on too. But a few new people say little about the next one.
    """
    if val_subjects.isin(train_subjects).any():
        return 1.0
    n_subjects = val_subjects.nunique()
    return n_subjects / (n_subjects + _SUBJECTS_FOR_HALF_TRUST)


def fit_spread(known: pd.DataFrame, has_history: bool) -> Spread:
    """The spread of trials that are as new as the validation trials were: later, or another's.

    A history gives each person's own level, so its predictions count in full: the exponent is 1.
    """
    rng = np.random.default_rng(_SEED)
    subjects = known["subject"]
    trust = trust_in_levels(subjects[known["is_val"]], subjects[~known["is_val"]])
    if trust == 1:
        errors = _errors_of_known_people(known, has_history, rng)
    else:
        errors = _errors_of_new_people(known, has_history, trust, rng)
    return Spread.of(errors.centre + _summed(errors, rng), errors.exponent)


def _errors_of_known_people(
    known: pd.DataFrame, has_history: bool, rng: np.random.Generator
) -> _Errors:
    val = known[known["is_val"]]
    exponent = 1.0
    if not has_history:
        covariance = val["log_rt"].cov(val["log_predicted"])
        exponent = _exponent(covariance, val["log_predicted"].var())
    errors = (val["log_rt"] - exponent * val["log_predicted"]).to_numpy()
    centre = errors.mean()

    # A slope was fitted to these very trials. This is Akaike's final prediction error for it.
    optimism = np.sqrt((len(val) + 1) / (len(val) - 1))
    of_trials = optimism * _draw_like(errors - centre, rng)

    val_comes_last = known.groupby("subject")["is_val"].is_monotonic_increasing.all()
    if not val_comes_last:
        return _Errors(exponent, centre, of_trials)
    steps = _steps_of_level(known)
    return _Errors(exponent, centre, of_trials, np.mean(steps**2), len(steps))


def _steps_of_level(known: pd.DataFrame) -> np.ndarray:
    """How the mean `log_rt` moved from each stretch of time to the next: (stretches − 1,).

    A stretch is as long as the validation trials. Only what all people share is counted: where
    each drifts in their own way, the validation errors hold that already.
    """
    n_stretches = max(2, round(1 / known["is_val"].mean()))
    by_subject = known.groupby("subject")["log_rt"]
    stretch = by_subject.cumcount() * n_stretches // by_subject.transform("size")
    deviation = known["log_rt"] - by_subject.transform("mean")
    return np.diff(deviation.groupby(stretch).mean())


def _errors_of_new_people(
    known: pd.DataFrame, has_history: bool, trust: float, rng: np.random.Generator
) -> _Errors:
    """Predicted levels are taken to tell nothing, except as far as validation is trusted."""
    logs = ["log_rt", "log_predicted"]
    val = known[known["is_val"]]
    levels = known.groupby("subject")[logs].mean()
    val_levels = levels.loc[val["subject"].unique()]
    within = val[logs] - val.groupby("subject")[logs].transform("mean")
    # A new person differs from a mean that is itself estimated from these few.
    level_variances = levels.var() * (1 + 1 / len(levels))

    exponent = 1.0
    if not has_history:
        covariance = _covariance(within) + trust * _covariance(val_levels)
        variance = within["log_predicted"].var(ddof=0) + level_variances["log_predicted"]
        exponent = _exponent(covariance, variance)
    weights = pd.Series({"log_rt": 1, "log_predicted": -exponent})

    centre = levels.mean() @ weights
    seen_variance = np.mean((val_levels @ weights - centre) ** 2)
    blind_variance = level_variances @ weights**2
    level_variance = trust * seen_variance + (1 - trust) * blind_variance

    # Some people vary more than others. So errors take their shape from the validation subjects,
    # and their size from any known person.
    sds = _sd_of_each_subject(known)
    standardised = (within @ weights) / val["subject"].map(sds)
    of_trials = _draw_like(standardised.to_numpy(), rng) * rng.choice(sds.to_numpy(), _DRAWS)
    return _Errors(exponent, centre, of_trials, level_variance, len(levels) - 1)


def _covariance(logs: pd.DataFrame) -> float:
    """That of `log_rt` and `log_predicted`, and zero for a single row."""
    centred = logs - logs.mean()
    return float((centred["log_rt"] * centred["log_predicted"]).mean())


def _exponent(covariance: float, predicted_variance: float) -> float:
    """The least-squares slope of `log_rt` on `log_predicted`, which may only shrink."""
    slope = covariance / (predicted_variance + _LEAST_VARIANCE)
    return float(np.clip(slope, _LEAST_EXPONENT, 1))


def _sd_of_each_subject(known: pd.DataFrame) -> pd.Series:
    """The SD of `log_rt`. Everyone's counts as one more trial, so a single trial has one too."""
    level = known.groupby("subject")["log_rt"].transform("mean")
    squares = (known["log_rt"] - level) ** 2
    by_subject = squares.groupby(known["subject"])
    variances = (by_subject.sum() + squares.mean()) / (by_subject.size() + 1)
    return (variances + _LEAST_VARIANCE) ** 0.5


def _draw_like(errors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(draws,) from the distribution that (n,) errors came from.

    A new error falls under the k-th smallest with probability k / (n + 1). So fewer than 19
    cannot bound a 90% interval, and past the extremes the tails are those of Student's t.
    """
    from scipy.special import stdtrit  # the quantiles of Student's t

    n = len(errors)
    seen_shares = _SLICE_MIDDLES.clip(1 / (n + 1), n / (n + 1))
    seen = np.quantile(errors, seen_shares, method="weibull")
    beyond = stdtrit(n - 1, _SLICE_MIDDLES) - stdtrit(n - 1, seen_shares)
    slices = seen + errors.std() * beyond
    return rng.permutation(np.resize(slices, _DRAWS))


def _summed(errors: _Errors, rng: np.random.Generator) -> np.ndarray:
    """(draws,) errors of trial and level together, about zero.

    The degrees of freedom are Satterthwaite's (1946): the more, the less the level matters.
    """
    level_variance = errors.level_variance + _LEAST_VARIANCE
    summed = errors.of_trials + rng.normal(0, np.sqrt(level_variance), _DRAWS)
    level_share = level_variance / (level_variance + errors.of_trials.var())
    dof = errors.level_dof / level_share**2
    return summed * np.sqrt(dof / rng.chisquare(dof, _DRAWS))
