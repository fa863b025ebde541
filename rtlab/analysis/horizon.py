"""`analysis=horizon`: how long before the stimulus the EEG already predicts the trial.

The run is repeated with its window, of the same length, ending ever earlier. All leads use the
same trials and the same folds, so that only the window differs.
"""

from itertools import takewhile

import numpy as np
import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.analysis.leads import at_leads, previous_trial_share
from rtlab.analysis.study import Study
from rtlab.evaluation.effect import difference
from rtlab.evaluation.scorer import Outcome
from rtlab.evaluation.verdict import Verdict
from rtlab.evaluation.wording import number
from rtlab.io.recordings.clock import MS_PER_S
from rtlab.runtime.parallel import spread

_SHOWN_METRICS = ("r_partial", "r_partial_low", "r_partial_high", "p_value", "r_clean", "p_clean")
_ANSWERS = {"yes": "yes", "no": "no", "unsure": "no verdict"}
# Fewer windows than this that reach into the previous trial are not worth a caution.
_NOTABLE_SHARE = 0.05


def horizon(study: Study) -> Finding:
    """Fit and judge the run at each lead. The warning is the last lead of the first run of yeses.

    Tests in a fixed order that stop at the first no need no correction for their number.
    """
    studies = at_leads(study)
    outcomes = spread(Study.run, studies, "Leads")
    rows = [
        _row(each, outcome, outcomes[0]) for each, outcome in zip(studies, outcomes, strict=True)
    ]
    leads = pd.DataFrame(rows)

    yes_count = len(list(takewhile(lambda outcome: outcome.verdict.tone == "yes", outcomes)))
    deciding = max(yes_count - 1, 0)
    outcome = outcomes[deciding]
    effect = outcome.verdict.findings[0]
    findings = [
        f"Take the window that ends {_before(leads['lead_s'][deciding])}. {effect}",
        *_decay(leads, yes_count),
        _same_trials(studies[0], study),
    ]
    cautions = [*_reach_cautions(leads, yes_count), *outcome.verdict.cautions]
    headline = _headline(leads, yes_count, outcome.verdict)
    verdict = Verdict(headline, outcome.verdict.tone, findings, cautions)

    metrics = outcome.metrics | _lead_metrics(leads)
    metrics["horizon/trials"] = len(studies[0].dataset.trials.kept)
    metrics["horizon/warning_s"] = leads["lead_s"][deciding] if yes_count else np.nan
    scope = f"{study.settings.title} at {len(leads)} leads ({study.split_in_words})"
    return Finding(leads, verdict, metrics, scope, outcome.assessment.steps)


def _row(study: Study, outcome: Outcome, nearest: Outcome) -> dict[str, object]:
    """One lead's scores. `change` is that of `r_partial` from the nearest lead, paired."""
    lead_s = study.settings.data.lead_s
    metrics = outcome.metrics
    metric = outcome.assessment.task.baseline_metric
    change_low, change_high = difference(outcome.assessment.effect, nearest.assessment.effect)
    return {
        "name": f"{lead_s:g} s",
        "verdict": _ANSWERS[outcome.verdict.tone],
        **{name: metrics[f"test/{name}"] for name in _SHOWN_METRICS},
        "change": metrics["test/r_partial"] - nearest.metrics["test/r_partial"],
        "change_low": change_low,
        "change_high": change_high,
        "previous_trial_share": previous_trial_share(study.dataset.trials),
        metric: metrics[f"test/{metric}"],
        "lead_s": lead_s,
        "headline": outcome.verdict.headline,
    }


def _lead_metrics(leads: pd.DataFrame) -> dict[str, float]:
    """Such as `lead_250ms/r_partial`."""
    metrics = {}
    for lead in leads.to_dict("records"):
        for name in _SHOWN_METRICS:
            metrics[f"lead_{lead['lead_s'] * MS_PER_S:g}ms/{name}"] = lead[name]
    return metrics


def _before(lead_s: float) -> str:
    return f"{lead_s:g} s before the stimulus" if lead_s else "at the stimulus"


def _headline(leads: pd.DataFrame, yes_count: int, nearest: Verdict) -> str:
    if yes_count == 0:
        return f"{nearest.headline} So no warning can be shown."
    warning_s = leads["lead_s"][yes_count - 1]
    if yes_count == len(leads):
        return f"The EEG predicts single trials {warning_s:g} s ahead, the longest lead tried."
    failed_s = leads["lead_s"][yes_count]
    shown = f"{warning_s:g} s ahead" if warning_s else "at the stimulus"
    return f"The EEG predicts single trials {shown}, but that is not shown {failed_s:g} s ahead."


def _decay(leads: pd.DataFrame, yes_count: int) -> list[str]:
    """Where the score has clearly fallen, why the yeses end, and any yes after that."""
    findings = []
    fallen = leads[leads["change_high"] < 0]
    if yes_count and len(fallen):
        lead = fallen.iloc[0]
        findings.append(
            f"The score is first clearly lower at {lead['name']}: r = {number(lead['r_partial'])}, "
            f"against {number(leads['r_partial'][0])} at {leads['name'][0]} (95% interval of the "
            f"change {number(lead['change_low'])} to {number(lead['change_high'])})."
        )
    later = leads.iloc[yes_count:]
    if yes_count and len(later):
        lead = later.iloc[0]
        findings.append(
            f"At {lead['name']}, r = {number(lead['r_partial'])} (95% interval "
            f"{number(lead['r_partial_low'])} to {number(lead['r_partial_high'])}). "
            f"{lead['headline']}"
        )
    stray = later.loc[later["verdict"] == "yes", "name"]
    if len(stray):
        findings.append(
            f"The yes at {', '.join(stray)} follows a lead without one, and among {len(leads)} "
            "leads it could be chance. Confirm it on other recordings."
        )
    return findings


def _same_trials(common: Study, whole: Study) -> str:
    trials = common.dataset.trials
    length = "from the start marker" if trials.window_s == "wait" else f"of {trials.window_s:g} s"
    return (
        f"Every lead has a window {length}, the same folds and the same {len(trials.kept):,} "
        f"trials, of {len(whole.dataset.trials.kept):,}."
    )


def _reach_cautions(leads: pd.DataFrame, yes_count: int) -> list[str]:
    """If the warning rests on windows that reach into the previous trial."""
    holding = leads.iloc[:yes_count]
    reaching = holding[holding["previous_trial_share"] >= _NOTABLE_SHARE]
    if reaching.empty:
        return []
    shares = [f"{lead.previous_trial_share:.0%} at {lead.name}" for lead in reaching.itertuples()]
    return [
        f"Windows reach back to the previous trial's response or stimulus: {', '.join(shares)}. "
        "That trial's RT and outcome are regressed out, but not its other traces in the EEG. "
        "A shorter data.window_s reaches less far."
    ]
