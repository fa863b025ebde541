"""Whether two models differ: a paired test in one dataset, and its combination over datasets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

MIN_PAIRED_SUBJECTS = 3
# Against a division by zero, where all subjects differ by the same amount.
_LEAST_STANDARD_ERROR = 1e-12
_LEAST_P = 1e-300  # its z is finite


@dataclass(frozen=True)
class PairedTest:
    """Student's t of the subjects' differences. It is NaN if there are too few subjects."""

    t: float = np.nan
    subjects: int = 0

    @property
    def p(self) -> float:
        """The two-sided p value."""
        return float(2 * special.stdtr(self.subjects - 1, -abs(self.t)))

    @property
    def z(self) -> float:
        """The standard normal value with the same sign and p value."""
        return float(-np.sign(self.t) * special.ndtri(np.maximum(self.p / 2, _LEAST_P)))


def paired_test(first: pd.Series, other: pd.Series) -> PairedTest:
    """Test the null hypothesis that two models' scores, by subject, have the same mean.

    Only the subjects that both have count. They must be of one dataset.
    """
    differences = (first - other).dropna()
    if len(differences) < MIN_PAIRED_SUBJECTS:
        return PairedTest()
    t = differences.mean() / (differences.sem() + _LEAST_STANDARD_ERROR)
    return PairedTest(t, len(differences))


def combined_p(tests: Sequence[PairedTest]) -> float:
    """The two-sided p value of Stouffer's method, over independent datasets.

    Each z is weighted by the square root of its number of subjects. It keeps its sign, so
    differences in opposite directions cancel.
    """
    valid = [test for test in tests if np.isfinite(test.t)]
    if not valid:
        return np.nan
    weights = np.sqrt([test.subjects for test in valid])
    z = weights @ [test.z for test in valid] / np.linalg.norm(weights)
    return float(2 * special.ndtr(-abs(z)))
