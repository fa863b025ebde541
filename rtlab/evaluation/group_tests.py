"""Two-sided tests across people of whether a value differs between levels or follows a number."""

from dataclasses import dataclass

import numpy as np
from scipy import special

PAIR = 2  # so many levels are compared by a t-test

_UPPER_QUANTILE = 0.975


@dataclass(frozen=True)
class Estimate:
    """A mean, a difference or a slope, with its standard error and degrees of freedom."""

    value: float
    standard_error: float
    degrees_of_freedom: float

    @classmethod
    def of_mean(cls, values: np.ndarray) -> "Estimate":
        """The mean of (people,) values."""
        variance = np.var(values, ddof=1) / len(values)
        return cls(float(np.mean(values)), float(np.sqrt(variance)), len(values) - 1)

    @property
    def interval(self) -> tuple[float, float]:
        """Student's 95% interval."""
        margin = special.stdtrit(self.degrees_of_freedom, _UPPER_QUANTILE) * self.standard_error
        return float(self.value - margin), float(self.value + margin)

    def t_test(self, name: str) -> "GroupTest":
        """The test of the null hypothesis that the true value is 0."""
        t = np.divide(self.value, self.standard_error)
        p = 2 * special.stdtr(self.degrees_of_freedom, -abs(t))
        return GroupTest(name, f"t({self.degrees_of_freedom:.3g}) = {t:.2f}", float(p), self)


@dataclass(frozen=True)
class GroupTest:
    """A test's result.

    Attributes:
        name: Such as "a paired t-test".
        statistic: Such as "t(11) = 2.31".
        p: Two-sided.
        estimate: The second level less the first, or a slope. More than two levels have none.
    """

    name: str
    statistic: str
    p: float
    estimate: Estimate | None = None


def compare_groups(groups: list[np.ndarray]) -> GroupTest:
    """Welch's t-test or analysis of variance, for each level's (people,) values."""
    counts = np.array([len(values) for values in groups])
    means = np.array([values.mean() for values in groups])
    variances = np.array([values.var(ddof=1) for values in groups]) / counts
    levels = len(groups)
    if levels == PAIR:
        freedom = variances.sum() ** 2 / np.sum(variances**2 / (counts - 1))
        difference = Estimate(means[1] - means[0], np.sqrt(variances.sum()), freedom)
        return difference.t_test("Welch's t-test")

    weights = 1 / variances
    between = weights @ (means - np.average(means, weights=weights)) ** 2 / (levels - 1)
    imbalance = np.sum((1 - weights / weights.sum()) ** 2 / (counts - 1)) / (levels**2 - 1)
    f = between / (1 + 2 * (levels - 2) * imbalance)
    return _f_test("Welch's analysis of variance", f, levels - 1, 1 / (3 * imbalance))


def compare_paired(values: np.ndarray) -> GroupTest:
    """A paired t-test or a repeated-measures analysis of variance, for (people, levels) values."""
    people, levels = values.shape
    if levels == PAIR:
        return Estimate.of_mean(values[:, 1] - values[:, 0]).t_test("a paired t-test")

    within_people = values - values.mean(axis=1, keepdims=True)
    covariance = np.cov(within_people, rowvar=False)
    f = people * np.sum(within_people.mean(axis=0) ** 2) / np.trace(covariance)
    freedom = np.trace(covariance) ** 2 / np.sum(covariance**2)  # (levels − 1) × epsilon
    name = "a repeated-measures analysis of variance with the Greenhouse-Geisser correction"
    return _f_test(name, f, freedom, freedom * (people - 1))


def regress(x: np.ndarray, y: np.ndarray, at: np.ndarray) -> tuple[GroupTest, list[Estimate]]:
    """The least-squares slope of (people,) values, and the line's height `at` some x."""
    centred = x - x.mean()
    squares = centred @ centred
    slope = centred @ y / squares
    freedom = len(x) - 2
    noise = np.sum((y - y.mean() - slope * centred) ** 2) / freedom
    heights = [
        Estimate(
            y.mean() + slope * step, np.sqrt(noise * (1 / len(x) + step**2 / squares)), freedom
        )
        for step in at - x.mean()
    ]
    test = Estimate(slope, np.sqrt(noise / squares), freedom).t_test("a linear regression")
    return test, heights


def regress_within(
    x: np.ndarray, y: np.ndarray, people: np.ndarray, at: np.ndarray
) -> tuple[GroupTest, list[Estimate]]:
    """The same for several values of each person, whom `people` numbers from 0.

    It is a t-test of the people's own slopes, each weighted by the variance of their x.
    """
    counts = np.bincount(people)
    centred = x - (np.bincount(people, x) / counts)[people]
    slopes = np.bincount(people, centred * y) / np.bincount(people, centred**2).mean()
    means = np.bincount(people, y) / counts
    heights = [Estimate.of_mean(means + slopes * step) for step in at - x.mean()]
    return Estimate.of_mean(slopes).t_test("a t-test of the slopes within participants"), heights


def _f_test(name: str, f: float, freedom: float, error_freedom: float) -> GroupTest:
    p = special.fdtrc(freedom, error_freedom, f)
    return GroupTest(name, f"F({freedom:.3g}, {error_freedom:.3g}) = {f:.2f}", float(p))
