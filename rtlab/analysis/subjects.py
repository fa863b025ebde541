"""`analysis=subjects`: how each subject's RTs are spread, and how they drift."""

import numpy as np
import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL
from rtlab.evaluation.verdict import Verdict
from rtlab.evaluation.wording import p_in_words

# A trend is the change of RT over this many trials.
_TREND_TRIALS = 100
_TREND_BLOCKS = 10
_UPPER_QUANTILE = 0.975  # of a 95% interval


def subjects(table: pd.DataFrame) -> Finding:
    """Describe each subject's kept trials, and test whether most subjects slow down.

    The ranking is by `trend_ms`, the change of RT over 100 trials. The test is a two-sided sign
    test on those trends.
    """
    from scipy.stats import binomtest

    kept = table[table["dropped"] == ""]
    rows = []
    for subject, subject_trials in kept.groupby("subject", sort=False):
        rows.append({"name": subject} | _describe(subject_trials))
    ranking = pd.DataFrame(rows).sort_values("trend_ms", ascending=False, ignore_index=True)

    trend_count = int(ranking["trend_ms"].notna().sum())
    slowing_count = int((ranking["trend_ms"] > 0).sum())
    if trend_count:
        slowing_share = slowing_count / trend_count
        p = float(binomtest(slowing_count, trend_count).pvalue)
    else:
        slowing_share = np.nan
        p = 1.0

    claim = f"{slowing_count} of {trend_count} subjects slow down over their trials"
    findings = [_trend_finding(ranking, p), _skew_finding(ranking)]
    if p < SIGNIFICANCE_LEVEL:
        verdict = Verdict(f"{claim}.", "yes", findings)
    else:
        verdict = Verdict(f"{claim}, which chance could give.", "no", findings)
    return Finding(ranking, verdict, {"slowing_share": slowing_share, "slowing_p_value": p})


def _describe(subject_trials: pd.DataFrame) -> dict[str, float]:
    rt_ms = subject_trials["rt_ms"]
    trend_ms, margin_ms = _trend_and_margin_ms(rt_ms.to_numpy())
    mean_ms = rt_ms.mean()
    median_ms = rt_ms.median()
    sd_ms = rt_ms.std()
    nonparametric_skew = (mean_ms - median_ms) / sd_ms if sd_ms > 0 else np.nan
    return {
        "trials": len(subject_trials),
        "trend_ms": trend_ms,
        "trend_ms_low": trend_ms - margin_ms,
        "trend_ms_high": trend_ms + margin_ms,
        "mean_rt_ms": mean_ms,
        "median_rt_ms": median_ms,
        "sd_rt_ms": sd_ms,
        "nonparametric_skew": nonparametric_skew,
        "skewness": rt_ms.skew(),
        "mean_wait_s": subject_trials["wait_s"].mean(),
    }


def _trend_and_margin_ms(rt_ms: np.ndarray) -> tuple[float, float]:
    """The least-squares change of RT over 100 trials, and half the width of its 95% interval.

    The interval comes from a line through the means of ten blocks, since neighbouring RTs are not
    independent. Both are NaN with fewer trials than blocks.
    """
    from scipy import stats

    if len(rt_ms) < _TREND_BLOCKS:
        return np.nan, np.nan
    trial_numbers = np.arange(len(rt_ms), dtype=float)
    slope_ms, _ = np.polyfit(trial_numbers, rt_ms, deg=1)

    blocks = trial_numbers * _TREND_BLOCKS // len(rt_ms)
    block_means = pd.DataFrame({"trial": trial_numbers, "rt_ms": rt_ms}).groupby(blocks).mean()
    block_line = stats.linregress(block_means["trial"], block_means["rt_ms"])
    degrees_of_freedom = _TREND_BLOCKS - 2  # a line has two parameters
    critical_t = stats.t.ppf(_UPPER_QUANTILE, degrees_of_freedom)
    return _TREND_TRIALS * slope_ms, _TREND_TRIALS * block_line.stderr * critical_t


def _trend_finding(ranking: pd.DataFrame, p: float) -> str:
    clearly_slowing = (ranking["trend_ms_low"] > 0).sum()
    clearly_speeding = (ranking["trend_ms_high"] < 0).sum()
    return (
        f"By their 95% intervals, {clearly_slowing} clearly slow down and "
        f"{clearly_speeding} clearly speed up. Against an even split of signs, {p_in_words(p)}."
    )


def _skew_finding(ranking: pd.DataFrame) -> str:
    by_moments = ranking["skewness"].median()
    nonparametric = ranking["nonparametric_skew"].median()
    return (
        f"The median subject's skewness is {by_moments:.2f} by moments, "
        f"and {nonparametric:.2f} as (mean − median) / SD."
    )
