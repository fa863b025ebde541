"""Whether an effect holds across people, where `p_value.py` speaks only of these recordings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from rtlab.evaluation.p_value import SIGNIFICANCE_LEVEL, p_value
from rtlab.evaluation.r_partial import Residuals, r_partial
from rtlab.tasks.sums import Samples

MIN_PEOPLE = 3

_Z_95 = 1.96
_LARGEST_R = 0.999  # Fisher's z of 1 is infinite
_CARRYING_SHARE = 0.5  # of the sum of score × RT


@dataclass(frozen=True)
class People:
    """The test subjects' effects.

    Attributes:
        intervals: A row a subject, with `r_partial_low` and `r_partial_high`: a 95% interval.
        count: How many have an `r_partial`.
        positive: How many of those are above zero.
        p: `test/p_people`. NaN with fewer than MIN_PEOPLE.
        carrier: The subject without whom a significant effect would be gone, if one gives most
            of it.
    """

    intervals: pd.DataFrame
    count: int
    positive: int
    p: float
    carrier: str | None


def across_people(frame: pd.DataFrame, recordings: list[Residuals], mutual: float) -> People:
    """Take each subject's `r_partial` as one observation. `p_value.py` explains `mutual`."""
    subject_numbers, subjects = pd.factorize(frame["subject"])
    r = r_partial(recordings, Samples.of_each(subject_numbers))
    z = np.arctanh(r.clip(-_LARGEST_R, _LARGEST_R))

    owners = np.array([subject_numbers[recording.rows[0]] for recording in recordings], int)
    spare_trials = [recording.spare_trials for recording in recordings]
    subject_spare_trials = np.bincount(owners, spare_trials, minlength=len(subjects))
    # Fisher's standard error, 1 / √(n − 3), where the mean has already cost one trial.
    z_margin = _Z_95 / np.sqrt(np.maximum(subject_spare_trials - 2, 1))
    intervals = {"r_partial_low": np.tanh(z - z_margin), "r_partial_high": np.tanh(z + z_margin)}

    known_z = z[np.isfinite(z)]
    carrier = _carrier(recordings, owners, mutual)
    return People(
        intervals=pd.DataFrame(intervals),
        count=len(known_z),
        positive=int(np.sum(known_z > 0)),
        p=p_people(known_z, mutual),
        carrier=None if carrier is None else str(subjects[carrier]),
    )


def p_people(z: np.ndarray, mutual: float) -> float:
    """A one-sided t-test of the people's Fisher z against zero, each person counting once.

    Folds that trained each other make people's chance effects alike. Their spread cannot show
    that, so the standard error is widened by √(1 + `mutual`), as in `p_value.py`.
    """
    if len(z) < MIN_PEOPLE or np.ptp(z) == 0:
        return np.nan
    standard_error = np.std(z, ddof=1) * np.sqrt((1 + mutual) / len(z))
    t = z.mean() / standard_error
    return float(special.stdtr(len(z) - 1, -t))  # the upper tail of Student's t


def _carrier(recordings: list[Residuals], owners: np.ndarray, mutual: float) -> int | None:
    """`owners` is the number of each recording's subject."""
    if len(set(owners)) <= 1:  # nobody would be left
        return None
    products = np.bincount(owners, [each.score @ each.outcome for each in recordings])
    strongest = int(products.argmax())
    if products[strongest] <= _CARRYING_SHARE * products.sum():
        return None
    others = [each for each, owner in zip(recordings, owners, strict=True) if owner != strongest]
    return strongest if p_value(others, mutual) >= SIGNIFICANCE_LEVEL else None
