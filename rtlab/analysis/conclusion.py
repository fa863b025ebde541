"""Whether a candidate stands out from chance, whether the test confirms it, and the words."""

import pandas as pd

from rtlab.analysis.evaluator import Candidate, CandidateEvaluator
from rtlab.analysis.finding import Finding
from rtlab.evaluation import sentences
from rtlab.evaluation.assessment import with_prefix
from rtlab.evaluation.effect import NULL_DRAWS, SIGNIFICANCE_LEVEL
from rtlab.evaluation.holm import holm
from rtlab.evaluation.scorer import Outcome
from rtlab.evaluation.verdict import MIN_VERDICT_TRIALS, Verdict
from rtlab.evaluation.wording import p_in_words

# What a candidate's p value must reach after Holm's correction.
_SCREENING_LEVEL = 0.01
_MOST_NAMES_LISTED = 12
_TESTED_ONCE = "The choice was then scored on the test trials, which chose nothing."
_SHOWN_METRICS = (
    "r_partial",
    "r_partial_low",
    "r_partial_high",
    "r_clean",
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


def screen(evaluator: CandidateEvaluator, candidates: dict[str, Candidate]) -> pd.DataFrame:
    """Score each named candidate on its own, and rank them by validation `r_partial`.

    The columns are `name`, the `val_` metrics, `p_holm`, and `stands_out`: whether the candidate
    does better than chance would among so many. Among copied recordings none does.
    """
    metrics = evaluator.validate(list(candidates.values()))
    ranking = shown_columns(metrics)
    ranking.insert(0, "name", list(candidates))
    ranking["p_holm"] = holm(metrics["p_value"].to_numpy())
    is_significant = ranking["p_holm"] <= _screening_level(len(candidates))
    has_enough_trials = len(evaluator.fold.val) >= MIN_VERDICT_TRIALS
    has_copies = bool(evaluator.study.scorer.protocol.copies)
    ranking["stands_out"] = is_significant & (has_enough_trials and not has_copies)
    return ranking.sort_values("val_r_partial", ascending=False, kind="stable", ignore_index=True)


def shown_columns(validation_metrics: pd.DataFrame) -> pd.DataFrame:
    """Those columns of `CandidateEvaluator.validate` that a report shows, as `val_NAME`."""
    shown = [name for name in _SHOWN_METRICS if name in validation_metrics]
    return validation_metrics[shown].add_prefix("val_")


def conclude(
    evaluator: CandidateEvaluator,
    ranking: pd.DataFrame,
    chosen: Candidate,
    noun: str,
    headline: str,
) -> Finding:
    """Judge the choice on the test trials as training would, if validation gave reason to choose.

    Args:
        evaluator: Where the candidates were fitted.
        ranking: From `screen`.
        chosen: What the analysis chose on the validation trials.
        noun: What a row of the ranking is, such as "channel".
        headline: The choice in a sentence. It is used only if a candidate stands out.
    """
    standing_out = ranking.loc[ranking["stands_out"], "name"].tolist()
    surrogate_fits = evaluator.surrogate.fits if evaluator.surrogate.is_surrogate else 0
    metrics = {
        "candidates": float(evaluator.fits + surrogate_fits),
        "stand_out": float(len(standing_out)),
    }
    scope = f"{evaluator.fits} fits of {evaluator.settings.title}"
    if surrogate_fits:
        scope += (
            f", after {surrogate_fits} of a ridge regression that also gives the ranking's scores"
        )
    split = evaluator.study.plan.name
    scope += f"; chosen on {len(evaluator.fold.val):,} validation trials (split={split})"
    if not standing_out:
        verdict = _no_choice(evaluator, noun, ranking)
        metrics["verdict/eeg_predicts"] = verdict.as_number
        return Finding(ranking, verdict, metrics, scope)

    outcome = evaluator.test(chosen)
    verdict = _on_the_choice(outcome, headline, _screening_finding(standing_out, len(ranking)))
    metrics |= with_prefix("val", evaluator.validate([chosen]).iloc[0].to_dict())
    metrics |= outcome.metrics | {"verdict/eeg_predicts": verdict.as_number}
    return Finding(ranking, verdict, metrics, scope, outcome.assessment.steps)


def _no_choice(evaluator: CandidateEvaluator, noun: str, ranking: pd.DataFrame) -> Verdict:
    candidate_count = len(ranking)
    validation_trials = len(evaluator.fold.val)
    level = _screening_level(candidate_count)
    cautions = evaluator.study.cautions
    copies = evaluator.study.scorer.protocol.copies
    if copies:
        return Verdict(sentences.COPIES_HEADLINE, "unsure", [sentences.copies(copies)], cautions)
    if _least_p(evaluator) * candidate_count > level:
        reason = (
            f"The {validation_trials:,} validation trials come from too few recordings for any "
            f"of {candidate_count} candidates to pass the test, however strong its effect. Add "
            "recordings, or name fewer data.channels."
        )
        return Verdict("No verdict: nothing could stand out.", "unsure", [reason], cautions)
    if validation_trials < MIN_VERDICT_TRIALS:
        reason = (
            f"There are {validation_trials} validation trials, "
            f"and a finding needs {MIN_VERDICT_TRIALS}."
        )
        return Verdict("Nothing stands out.", "no", [reason], cautions)
    least_p_holm = ranking["p_holm"].min()
    if least_p_holm < SIGNIFICANCE_LEVEL:
        reason = (
            f"The best {noun} comes near ({p_in_words(least_p_holm)} after Holm's correction), but "
            f"a choice needs {level:.2g}. More recordings would decide."
        )
        return Verdict("Nothing stands out clearly.", "unsure", [reason], cautions)
    reason = (
        f"No {noun} predicts single validation trials better than chance would among "
        f"{candidate_count}: none reaches p ≤ {level:.2g} after Holm's correction, "
        f"on {validation_trials:,} trials. The order of the ranking is noise."
    )
    return Verdict("Nothing stands out.", "no", [reason], cautions)


def _on_the_choice(outcome: Outcome, headline: str, screening: str) -> Verdict:
    """The test's own verdict, under the choice's headline unless something else explains it."""
    tested = outcome.verdict
    # The later findings compare the model with the baselines, which a search does not ask about.
    findings = [screening, _TESTED_ONCE, tested.findings[0]]
    if tested.tone == "yes":
        return Verdict(headline, "yes", findings, tested.cautions)
    if tested.tone == "unsure":
        return Verdict(f"{headline} {tested.headline}", "unsure", findings, tested.cautions)
    if not outcome.assessment.effect.passes_both_tests:
        doubted = f"{headline} The test trials do not confirm it."
        return Verdict(doubted, "unsure", findings, tested.cautions)
    explained = "What stands out here may therefore say nothing about the brain."
    return Verdict(tested.headline, "no", [explained, *findings], tested.cautions)


def _least_p(evaluator: CandidateEvaluator) -> float:
    """The test shifts each recording's trials, and no p is under one in the number of shifts."""
    trial_counts = evaluator.table["recording"].iloc[evaluator.fold.val].value_counts()
    return float((1 / trial_counts).prod())


def _screening_level(candidate_count: int) -> float:
    """1%, or past a hundred candidates the least corrected p value that the test can give."""
    return max(_SCREENING_LEVEL, candidate_count / NULL_DRAWS)


def _screening_finding(standing_out: list[str], candidate_count: int) -> str:
    count = len(standing_out)
    verb = "stands" if count == 1 else "stand"
    names = ", ".join(standing_out[:_MOST_NAMES_LISTED])
    ending = "..." if count > _MOST_NAMES_LISTED else "."
    return f"Each taken alone, {count} of {candidate_count} {verb} out from chance: {names}{ending}"
