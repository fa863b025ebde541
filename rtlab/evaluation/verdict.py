"""A result in plain words."""

import math
from dataclasses import dataclass, field

from rtlab.errors import counted
from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.metrics import SUBJECTS_FOR_BOOTSTRAP
from rtlab.evaluation.protocol import Protocol

MIN_VERDICT_TRIALS = 50


@dataclass(frozen=True)
class Verdict:
    """`tone` is "yes", "no" or "unsure"."""

    headline: str
    tone: str
    findings: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n\n".join(
            [self.headline, *self.findings, *(f"Caution: {text}" for text in self.cautions)]
        )


def number(value: float, name: str = "") -> str:
    """A metric at the precision that suits its name."""
    if not math.isfinite(value):
        return "n/a"
    if "p_value" in name:
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    digits = 1 if "_ms" in name else 3 if "nrmse" in name or "gain" in name else 2
    return f"{round(value, digits) + 0:.{digits}f}"


def with_interval(metrics: dict[str, float], key: str) -> str:
    value, low, high = (metrics.get(key + end, math.nan) for end in ("", "_low", "_high"))
    return number(value, key) + (
        f" [{number(low, key)}, {number(high, key)}]" if math.isfinite(low + value) else ""
    )


def _against_baseline(result: Assessment, protocol: Protocol) -> str:
    metrics, best, name = result.metrics, result.best_baseline, result.yardstick
    label, key, unit = (
        ("ROC AUC", "test/gain_auc", "") if result.task.classes else ("RMSE", "test/gain_ms", " ms")
    )
    if not math.isfinite(metrics[key]):
        return "The test trials are all of one class, so the model cannot be set against the baselines."
    outcome = "does not clearly beat"
    if result.usable >= MIN_VERDICT_TRIALS:
        low, high = (
            round(metrics[key + end], 4) for end in ("_low", "_high")
        )  # predictions are rounded too
        outcome = "beats" if low > 0 else "is worse than" if high < 0 else outcome
    own, other = (
        number(metrics[f"{prefix}/{name}"], name) + unit for prefix in ("test", f"baseline/{best}")
    )
    gain = "the EEG adds" if protocol.personalize == best else "a gain of"
    text = f"The model {outcome} the best baseline without EEG, `{best}`: {label} {own} against {other}, {gain} "
    return text + with_interval(metrics, key) + unit + "."


def protocol_cautions(protocol: Protocol, simulated: bool) -> list[str]:
    """What flatters a score, whatever the score is."""
    split = protocol.split
    cautions = {
        "Simulated data: this shows that the method works, and says nothing about real EEG.": simulated,
        "split=pooled puts each person's trials on both sides, which flatters the scores: a model can learn who the "
        "person is. split=subject shows how it does on new people.": split == "pooled",
        "balance=all thins the test trials too, which flatters the scores against RTs as they occur.": (
            protocol.balance == "all" and split
        ),
        "task=extremes leaves out the medium trials, the hardest to call.": protocol.task
        == "extremes",
        "preprocess=paper is not causal: it scales by the whole recording, which carries the response back into the "
        "input. The scores may be flattered, and the model cannot run live.": not protocol.is_causal,
        "data.window_s=wait gives the length of the wait away, which can raise r and r_within with no help from the "
        "brain.": protocol.reads_whole_wait,
        "The model also reads non-EEG inputs; r_partial holds them fixed.": protocol.reads_non_eeg,
    }
    return [text for text, applies in cautions.items() if applies]


def _more_folds(result: Assessment, split: str) -> str:
    return "split.folds=" + (
        "all" if split == "subject" and result.metrics["data/subjects"] < 5 else "5"
    )


def _cautions(result: Assessment, protocol: Protocol) -> list[str]:
    split = protocol.split
    metrics, subjects = result.metrics, len(result.subjects)
    cautions = protocol_cautions(protocol, bool(metrics.get("data/simulated")))
    if seen := metrics.get("test/trained_on"):
        cautions.insert(
            0,
            f"The model was fitted on {seen:,} of these trials, which voids the scores as a test.",
        )
    if (share := metrics.get("data/previous_press_share", 0)) >= 0.05:
        cautions.append(
            f"{share:.0%} of the windows hold the previous key press, which gives away the previous RT. r_partial "
            "allows for it; the other scores do not."
        )
    if result.task.classes and len(called := result.frame["predicted_class"].unique()) == 1:
        advice = " balance=weights gives the rare classes their turn." * (
            protocol.balance == "none"
        )
        cautions.append(
            f"The model calls every trial {called[0]}, so its accuracy is only that class's share.{advice}"
        )
    name, label, least = ("roc_auc", "ROC AUC", 0.45) if result.task.classes else ("r", "r", -0.1)
    if split == "subject" and (constant := metrics[f"baseline/mean/{name}"]) < least:
        cautions.append(
            f"Across folds, {label} runs low: leaving slow people out makes their model fast. Even `mean` gets "
            f"{number(constant)}. r_partial and each fold's own run are free of that."
        )
    if subjects < SUBJECTS_FOR_BOOTSTRAP:
        once = split == "subject" and protocol.folds == 1
        advice = f" {_more_folds(result, split)} tests on everyone." * once
        cautions.append(
            f"The intervals hold for the {counted(subjects, 'test subject')}, not for new people.{advice}"
        )
    return cautions


def judge(result: Assessment, protocol: Protocol) -> Verdict:
    metrics = result.metrics
    split = protocol.split
    p, findings = metrics["test/p_value"], []
    evidence = (
        f"With the person, the wait, the time on task and the previous RT taken out, r_partial is "
        f"{with_interval(metrics, 'test/r_partial')}, p {'= ' * (p >= 0.001)}{number(p, 'p_value')}."
    )
    if result.usable < MIN_VERDICT_TRIALS:
        headline, tone = "No verdict: there are too few test trials.", "unsure"
        once = split and protocol.folds == 1
        advice = (
            f"{_more_folds(result, split)} tests on more of them." if once else "Add recordings."
        )
        evidence = (
            f"A verdict needs {MIN_VERDICT_TRIALS} test trials in recordings that have enough for r_partial, and there "
            f"are {result.usable} of {len(result.frame)}. {advice}"
        )
    elif p >= 0.05 or metrics["test/r_partial"] <= 0:
        headline, tone = "No evidence that the EEG predicts single trials.", "no"
    elif not protocol.is_causal or metrics.get("test/trained_on"):
        headline, tone = (
            "The input tracks single trials, but this run cannot show that it foretells them.",
            "unsure",
        )
    else:
        headline, tone = "The EEG predicts single trials.", "yes"
    findings += [evidence, _against_baseline(result, protocol)]
    overall = metrics.get("test/r", 2 * metrics.get("test/roc_auc", 0) - 1)
    if overall > 0.15 and metrics["test/r_within"] < overall / 3:
        shown = (
            f"ROC AUC of {metrics['test/roc_auc']:.2f}"
            if result.task.classes
            else f"r of {overall:.2f}"
        )
        findings.append(
            f"The {shown} comes from differences between people and recordings, not from single trials: within "
            f"recordings, r_within is {number(metrics['test/r_within'])}."
        )
    if (
        tone == "yes"
        and protocol.personalize == "none"
        and metrics.get("test/gain_ms_low", 1) <= 0
        and split != "pooled"
    ):
        findings.append("personalize=history adds the person's own level to what the EEG gives.")
    return Verdict(headline, tone, findings, _cautions(result, protocol))
