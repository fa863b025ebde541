"""Whether a candidate stands out, which set to choose, and the words for it."""

import numpy as np
import pandas as pd

from rtlab.analysis.bench import Bench, Slice
from rtlab.analysis.finding import Finding
from rtlab.evaluation.partial import SHIFTS, holm
from rtlab.evaluation.verdict import MIN_VERDICT_TRIALS, Verdict, number, with_interval

NOTHING = "Nothing stands out."
_SHOWN = (
    *(name + end for name in ("r_partial", "accuracy", "r") for end in ("", "_low", "_high")),
    "precision", "recall", "rmse_ms",
)  # fmt: skip


def _alpha(candidates: int) -> float:
    """1% after Holm's correction; past a hundred candidates, the least p that the shifts can give."""
    return max(0.01, candidates / SHIFTS)


def validated(bench: Bench, pieces: list[Slice]) -> pd.DataFrame:
    table = bench.validate(pieces)
    return (
        table[[name for name in _SHOWN if name in table]]
        .add_prefix("val_")
        .assign(p_value=table["p_value"])
    )


def screened(bench: Bench, names: list[str], pieces: list[Slice]) -> pd.DataFrame:
    """Each candidate on its own, best first, and whether it stands out from chance among so many."""
    table = validated(bench, pieces)
    table["p_holm"] = holm(table.pop("p_value").to_numpy())
    table["stands_out"] = (table["p_holm"] <= _alpha(len(table))) & (
        len(bench.fold.val) >= MIN_VERDICT_TRIALS
    )
    table.insert(0, "name", names)
    return table.sort_values("val_r_partial", ascending=False, kind="stable", ignore_index=True)


def smallest_that_holds(scores: pd.Series, sizes: pd.Series, noise: float) -> int:
    """The row of the smallest set within one standard error of the best."""
    holds = scores.fillna(0) >= scores.fillna(0).max() - noise
    return int(sizes[holds].idxmin())


def conclude(
    bench: Bench, ranking: pd.DataFrame, chosen: Slice, what: str, headline: str
) -> Finding:
    """Score the choice on the test trials, unless validation gave no reason to choose."""
    count, trials = int(ranking["stands_out"].sum()), len(bench.fold.val)
    metrics = {"candidates": float(bench.fits), "stand_out": float(count)}
    if not count:
        why = (
            f"No {what} predicts single validation trials better than chance would among {len(ranking)} "
            f"(p ≤ {_alpha(len(ranking)):.2g} after Holm's correction, on {trials:,} trials). The order of the "
            "ranking is noise."
            if trials >= MIN_VERDICT_TRIALS
            else f"There are {trials} validation trials, and a finding needs {MIN_VERDICT_TRIALS}."
        )
        return Finding(ranking, Verdict(NOTHING, "no", [why]), metrics)
    metrics |= {f"val/{key}": value for key, value in bench.validate([chosen]).iloc[0].items()}
    metrics |= {f"test/{key}": value for key, value in bench.test(chosen).items()}
    p, also = metrics["test/p_value"], "accuracy" if "test/accuracy" in metrics else "r"
    findings = [
        f"Each taken alone, {count} of {len(ranking)} stand{'s' * (count == 1)} out from chance: "
        + ", ".join(ranking["name"][ranking["stands_out"]][:12]) + "." * (1 + 2 * (count > 12)),
        f"On the {len(bench.fold.test):,} test trials, which chose nothing, the choice has an r_partial of "
        f"{with_interval(metrics, 'test/r_partial')}, p {'= ' * (p >= 0.001)}{number(p, 'p_value')}, and an {also} of "
        f"{with_interval(metrics, f'test/{also}')}.",
    ]  # fmt: skip
    doubts = {
        "The test trials are too few to confirm it.": np.isnan(p)
        or len(bench.fold.test) < MIN_VERDICT_TRIALS,
        "The test trials do not confirm it.": p >= 0.05,
        "With preprocess=paper, that may come from after the stimulus.": bench.settings.preprocess.name
        == "paper",
    }
    doubt = next((text for text, applies in doubts.items() if applies), "")
    return Finding(
        ranking,
        Verdict(f"{headline} {doubt}".strip(), "unsure" if doubt else "yes", findings),
        metrics,
    )
