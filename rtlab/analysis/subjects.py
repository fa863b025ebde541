"""How each subject's RTs are spread, and how they drift."""

import numpy as np
import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.evaluation.verdict import Verdict

_BLOCKS = 10


def _describe(trials: pd.DataFrame) -> dict[str, float]:
    """The trend's interval comes from the means of ten blocks, since neighbouring RTs are not independent."""
    from scipy import stats

    rt_ms, position = trials["rt_ms"], np.arange(len(trials), dtype=float)
    slope = low = high = np.nan
    if len(trials) >= _BLOCKS:
        blocks = (
            pd.DataFrame({"x": position, "y": rt_ms.to_numpy()})
            .groupby(position * _BLOCKS // len(trials))
            .mean()
        )
        slope = 100 * np.polyfit(position, rt_ms, 1)[0]
        half = (
            100
            * stats.linregress(blocks["x"], blocks["y"]).stderr
            * stats.t.ppf(0.975, _BLOCKS - 2)
        )
        low, high = slope - half, slope + half
    return {
        "trials": len(trials),
        "trend_ms": slope,
        "trend_ms_low": low,
        "trend_ms_high": high,
        "mean_rt_ms": rt_ms.mean(),
        "median_rt_ms": rt_ms.median(),
        "sd_rt_ms": rt_ms.std(),
        "nonparametric_skew": (rt_ms.mean() - rt_ms.median()) / (rt_ms.std() or np.nan),
        "skewness": rt_ms.skew(),
        "mean_wait_s": trials["wait_s"].mean(),
    }


def subjects(table: pd.DataFrame) -> Finding:
    """Ranked by `trend_ms`, the change of RT over 100 trials."""
    from scipy.stats import binomtest

    kept = table[table["dropped"] == ""]
    ranking = pd.DataFrame(
        [{"name": name} | _describe(own) for name, own in kept.groupby("subject", sort=False)]
    )
    ranking = ranking.sort_values("trend_ms", ascending=False, ignore_index=True)
    trends, slowing = int(ranking["trend_ms"].notna().sum()), int((ranking["trend_ms"] > 0).sum())
    p = binomtest(slowing, trends).pvalue if trends else 1.0
    findings = [
        f"By their 95% intervals, {(ranking['trend_ms_low'] > 0).sum()} clearly slow down and "
        f"{(ranking['trend_ms_high'] < 0).sum()} clearly speed up. Against an even split of signs, p = {p:.3f}.",
        f"The median subject's skewness is {ranking['skewness'].median():.2f} by moments, and "
        f"{ranking['nonparametric_skew'].median():.2f} as (mean − median) / SD.",
    ]
    headline = f"{slowing} of {trends} subjects slow down over their trials" + (
        ", which chance could give." if p >= 0.05 else "."
    )
    metrics = {"slowing_share": slowing / trends if trends else np.nan, "slowing_p_value": float(p)}
    return Finding(ranking, Verdict(headline, "yes" if p < 0.05 else "no", findings), metrics)
