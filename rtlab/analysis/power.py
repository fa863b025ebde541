"""`analysis=power`: how small an effect these trials, this model and this split could show.

Effects of rising size are injected (`injection.py`), and the whole run is repeated on each. An
effect is found if the verdict is a yes. `power_curve.py` then gives the size that is found four
times in five.
"""

import math
from bisect import bisect
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.analysis.injection import EffectInjector
from rtlab.analysis.power_curve import (
    REAL_EFFECTS_R,
    WANTED_POWER,
    fit_curve,
    rounded_up,
    textbook_r,
    times_the_trials,
)
from rtlab.analysis.study import Study
from rtlab.errors import counted
from rtlab.evaluation.scorer import Outcome
from rtlab.evaluation.verdict import Verdict, no_verdict
from rtlab.evaluation.wording import number, p_in_words
from rtlab.runtime import console
from rtlab.runtime.parallel import spread

# The effect to plan a study for: two of the three real ones were a little larger.
PLANNED_R = 0.1

_SIZES_R = (0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.045, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7)
# No larger size is tried once this share of a size's effects is found.
_ENOUGH_FOUND = 0.9
_PERCENT = 100


def power(study: Study) -> Finding:
    """Make the real run, and then inject no effect, and effects of ever larger size."""
    with console.progress("The real run", None):
        real = study.run()
    scope = f"{study.settings.title} ({study.split_in_words})"
    without_verdict = no_verdict(real.assessment)
    if without_verdict:
        headline, reason = without_verdict
        verdict = Verdict(headline, "unsure", [reason, "No effect was injected."], study.cautions)
        return Finding(pd.DataFrame(columns=["name"]), verdict, real.metrics, scope)

    injector = EffectInjector.of(study)
    runs = _inject_until_found(injector, real.assessment.effect.trial_count)
    sizes = _by_size(runs)
    metrics = real.metrics | _power_metrics(sizes, injector, real.assessment.effect.trial_count)
    verdict = _verdict(study, real, sizes, metrics)
    scope = f"{len(runs)} runs of {scope}"
    return Finding(sizes, verdict, metrics, scope, steps=runs)


def _inject_until_found(injector: EffectInjector, test_trials: int) -> pd.DataFrame:
    """A row an injected effect. The sizes begin under what a perfect model could find."""
    first = max(0, bisect(_SIZES_R, textbook_r(test_trials)) - 1)
    repeats = range(1, injector.study.settings.analysis.repeats + 1)
    rows = []
    for size_r in (0.0, *_SIZES_R[first:]):
        label = f"Injecting r = {size_r:g}"
        of_size = spread(partial(_inject_and_run, injector, size_r), repeats, label)
        rows += of_size
        found_count = sum(row["found"] for row in of_size)
        console.say(f"{label}: found {found_count} of {len(of_size)}.")
        if size_r > 0 and found_count >= _ENOUGH_FOUND * len(of_size):
            break
    return pd.DataFrame(rows)


def _inject_and_run(injector: EffectInjector, size_r: float, repeat: int) -> dict[str, Any]:
    size_number = (0.0, *_SIZES_R).index(size_r)
    rng = np.random.default_rng([injector.study.settings.seed, size_number, repeat])
    injected = injector.inject(size_r, rng)
    outcome = injected.study.run()
    # A doubt about the timing is one about the real relation, which is broken here.
    is_found = outcome.assessment.effect.passes_both_tests and outcome.verdict.tone != "no"
    return {
        "size_r": size_r,
        "repeat": repeat,
        "measure": injected.measure,
        "planted_r": injected.r,
        "r_partial": outcome.metrics["test/r_partial"],
        "p_value": outcome.metrics["test/p_value"],
        "p_clean": outcome.metrics["test/p_clean"],
        "found": is_found,
    }


def _by_size(runs: pd.DataFrame) -> pd.DataFrame:
    sizes = runs.groupby("size_r", as_index=False).agg(
        found=("found", "sum"),
        repeats=("found", "size"),
        power=("found", "mean"),
        planted_r=("planted_r", "mean"),
        r_partial=("r_partial", "mean"),
    )
    sizes["name"] = [f"r = {size_r:g}" for size_r in sizes["size_r"]]
    return sizes[["name", "found", "repeats", "power", "planted_r", "r_partial", "size_r"]]


def _power_metrics(
    sizes: pd.DataFrame, injector: EffectInjector, test_trials: int
) -> dict[str, float]:
    """The smallest effect is NaN if even the largest injected one is not found often enough."""
    curve = fit_curve(sizes)
    smallest = {"": curve.smallest_r, "_low": curve.low, "_high": curve.high}
    if sizes["power"].iloc[-1] < WANTED_POWER:
        smallest = dict.fromkeys(smallest, math.nan)
    metrics = {f"power/smallest_r{suffix}": r for suffix, r in smallest.items()}

    slope_key = f"power/smallest_{injector.study.scorer.task.wording.unit_key}"
    metrics[slope_key] = metrics["power/smallest_r"] * injector.outcome_sd
    metrics["power/textbook_r"] = textbook_r(test_trials)
    metrics["power/false_positive_share"] = float(sizes["power"].iloc[0])
    return metrics


def _verdict(
    study: Study, real: Outcome, sizes: pd.DataFrame, metrics: dict[str, float]
) -> Verdict:
    smallest_r = metrics["power/smallest_r"]
    context = [_real_run(real, sizes), _checks(sizes, metrics, real.assessment.effect.trial_count)]
    if math.isnan(smallest_r):
        largest = sizes.iloc[-1]
        headline = (
            f"Not even an effect of r = {number(largest['planted_r'])} would be found reliably."
        )
        advice = (
            f"It was found {largest['found']} times in {largest['repeats']}, so a null result says "
            "little here. Try another model, more folds or more trials."
        )
        return Verdict(headline, "no", [advice, *context], study.cautions)

    least_real_r, largest_real_r = REAL_EFFECTS_R
    finds_real = smallest_r <= largest_real_r
    headline = f"An effect of r = {number(smallest_r)} would be found four times in five."
    real_effects = (
        f"Real effects are small: three public studies have r = {least_real_r} to {largest_real_r}."
    )
    if finds_real:
        meaning = "This run would find the larger of those, and may miss what is smaller."
    else:
        meaning = "This run could well miss those, so a null result does not rule them out."
    findings = [
        _size_in_words(study, metrics),
        f"{real_effects} {meaning}",
        _more_data(study, smallest_r),
        *context,
    ]
    return Verdict(headline, "yes" if finds_real else "no", findings, study.cautions)


def _size_in_words(study: Study, metrics: dict[str, float]) -> str:
    measure = (
        "one band's log power at one channel"
        if study.dataset.trials.source.has_signal
        else "one column"
    )
    if "power/smallest_ms" in metrics:
        slope = f"{metrics['power/smallest_ms']:.0f} ms of RT"
    else:
        slope = f"{_PERCENT * metrics['power/smallest_lapse_share']:.1f} more lapses in 100 trials"
    low = number(metrics["power/smallest_r_low"])
    high = number(metrics["power/smallest_r_high"])
    return (
        f"That is a correlation within a person (95% interval {low} to {high}) between {measure} "
        f"and {study.scorer.task.wording.outcome}, or {slope} for each SD of that measure."
    )


def _more_data(study: Study, smallest_r: float) -> str:
    kept = study.dataset.trials.kept
    people = kept["subject"].nunique()
    trials_each = len(kept) / people
    factor = times_the_trials(smallest_r, PLANNED_R)
    words = (
        f"By extrapolation from these {counted(people, 'subject')} with {trials_each:,.0f} trials "
        f"each, twice the people or twice the trials would find r = {number(smallest_r / 2**0.5)}."
    )
    if factor > 1:
        words += (
            f" For r = {PLANNED_R} it would take about {rounded_up(factor * people):,} people, "
            f"or {rounded_up(factor * trials_each):,} trials each."
        )
    if len(study.plan.folds) == 1 and not study.settings.split.test:
        words += " split.folds=5 tests on more of the trials, and so finds smaller effects too."
    return words


def _real_run(real: Outcome, sizes: pd.DataFrame) -> str:
    effect = real.assessment.effect
    largest = sizes.iloc[-1]
    return (
        f"With nothing injected or broken, the run gives r = {number(effect.r)} "
        f"({p_in_words(effect.p)}): {real.verdict.headline} That r is the prediction's, which "
        f"holds only what the model has learned of an effect: an injected r = "
        f"{number(largest['planted_r'])} gave it {number(largest['r_partial'])} on average."
    )


def _checks(sizes: pd.DataFrame, metrics: dict[str, float], test_trials: int) -> str:
    no_effect = sizes.iloc[0]
    return (
        f"With no effect, {no_effect['found']} of {no_effect['repeats']} runs said yes; chance "
        "gives one in twenty on average. A test of one measure that was named beforehand would "
        f"find r = {number(metrics['power/textbook_r'])} in the {test_trials:,} test trials."
    )
