"""Whether a candidate stands out from chance, whether the test confirms it, and the words."""

import math

import pandas as pd

from rtlab.analysis.bench import Bench, Candidate
from rtlab.analysis.finding import Finding
from rtlab.evaluation.assessment import with_prefix
from rtlab.evaluation.holm import holm
from rtlab.evaluation.p_value import NULL_DRAWS, SIGNIFICANCE_LEVEL
from rtlab.evaluation.verdict import MIN_VERDICT_TRIALS, Verdict
from rtlab.evaluation.wording import p_in_words, with_interval

# What a candidate's p value must reach after Holm's correction.
_SCREENING_LEVEL = 0.01
_MOST_NAMES_LISTED = 12
_SHOWN_METRICS = (
    "r_partial",
    "r_partial_low",
    "r_partial_high",
    "accuracy",
    "accuracy_low",
    "accuracy_high",
    "r",
    "r_low",
    "r_high",
    "precision",
    "recall",
    "rmse_ms",
)


def screen(bench: Bench, candidates: dict[str, Candidate]) -> pd.DataFrame:
    """Score each named candidate on its own, and rank them by validation `r_partial`.

    The columns are `name`, the `val_` metrics, `p_holm`, and `stands_out`: whether the candidate
    does better than chance would among so many.
    """
    metrics = bench.validate(list(candidates.values()))
    ranking = shown_columns(metrics)
    ranking.insert(0, "name", list(candidates))
    ranking["p_holm"] = holm(metrics["p_value"].to_numpy())
    is_significant = ranking["p_holm"] <= _screening_level(len(candidates))
    has_enough_trials = len(bench.fold.val) >= MIN_VERDICT_TRIALS
    ranking["stands_out"] = is_significant & has_enough_trials
    return ranking.sort_values("val_r_partial", ascending=False, kind="stable", ignore_index=True)


def shown_columns(validation_metrics: pd.DataFrame) -> pd.DataFrame:
    """Those columns of `Bench.validate` that a report shows, as `val_NAME`."""
    shown = [name for name in _SHOWN_METRICS if name in validation_metrics]
    return validation_metrics[shown].add_prefix("val_")


def conclude(
    bench: Bench, ranking: pd.DataFrame, chosen: Candidate, noun: str, headline: str
) -> Finding:
    """Score the choice on the test trials, unless validation gave no reason to choose.

    Args:
        bench: Where the candidates were fitted.
        ranking: From `screen`.
        chosen: What the analysis chose on the validation trials.
        noun: What a row of the ranking is, such as "channel".
        headline: The choice in a sentence. It is used only if a candidate stands out.
    """
    standing_out = ranking.loc[ranking["stands_out"], "name"].tolist()
    metrics = {"candidates": float(bench.fits), "stand_out": float(len(standing_out))}
    if not standing_out:
        reason = _why_nothing(noun, len(ranking), len(bench.fold.val))
        return Finding(ranking, Verdict("Nothing stands out.", "no", [reason]), metrics)

    validation_metrics = bench.validate([chosen]).iloc[0].to_dict()
    metrics |= with_prefix("val", validation_metrics)
    metrics |= with_prefix("test", bench.test(chosen))
    findings = [
        _screening_finding(standing_out, len(ranking)),
        _test_finding(metrics, len(bench.fold.test)),
    ]
    doubt = _doubt(bench, metrics["test/p_value"])
    if doubt:
        verdict = Verdict(f"{headline} {doubt}", "unsure", findings)
    else:
        verdict = Verdict(headline, "yes", findings)
    return Finding(ranking, verdict, metrics)


def _screening_level(candidate_count: int) -> float:
    """1%, or past a hundred candidates the least corrected p value that the test can give."""
    return max(_SCREENING_LEVEL, candidate_count / NULL_DRAWS)


def _why_nothing(noun: str, candidate_count: int, validation_trials: int) -> str:
    if validation_trials < MIN_VERDICT_TRIALS:
        return (
            f"There are {validation_trials} validation trials, "
            f"and a finding needs {MIN_VERDICT_TRIALS}."
        )
    level = _screening_level(candidate_count)
    return (
        f"No {noun} predicts single validation trials better than chance would among "
        f"{candidate_count} (p ≤ {level:.2g} after Holm's correction, "
        f"on {validation_trials:,} trials). The order of the ranking is noise."
    )


def _screening_finding(standing_out: list[str], candidate_count: int) -> str:
    count = len(standing_out)
    verb = "stands" if count == 1 else "stand"
    names = ", ".join(standing_out[:_MOST_NAMES_LISTED])
    ending = "..." if count > _MOST_NAMES_LISTED else "."
    return f"Each taken alone, {count} of {candidate_count} {verb} out from chance: {names}{ending}"


def _test_finding(metrics: dict[str, float], test_trials: int) -> str:
    r_partial = with_interval(metrics, "test/r_partial")
    p = p_in_words(metrics["test/p_value"])
    plain_name = "accuracy" if "test/accuracy" in metrics else "r"
    plain_score = with_interval(metrics, f"test/{plain_name}")
    return (
        f"On the {test_trials:,} test trials, which chose nothing, the choice has an r_partial of "
        f"{r_partial}, {p}, and an {plain_name} of {plain_score}."
    )


def _doubt(bench: Bench, test_p: float) -> str | None:
    """The gravest reason not to believe the choice, if there is one."""
    if math.isnan(test_p) or len(bench.fold.test) < MIN_VERDICT_TRIALS:
        return "The test trials are too few to confirm it."
    if test_p >= SIGNIFICANCE_LEVEL:
        return "The test trials do not confirm it."
    if bench.settings.preprocess.name == "paper":
        return "With preprocess=paper, that may come from after the stimulus."
    return None
