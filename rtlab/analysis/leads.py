"""One study with its windows ending at several leads before the stimulus, on the same trials."""

from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from rtlab.analysis.study import Study
from rtlab.config.data import MIN_WINDOW_S
from rtlab.datamodules.splits import split_trials
from rtlab.errors import UserError
from rtlab.representations.dataset import Dataset, load_dataset
from rtlab.runtime import console
from rtlab.trials.dropping import either_reason, reasons_in_words
from rtlab.trials.trials import Trials, make_trials

# Without `analysis.leads_s`, the window ends this much earlier than `data.lead_s` has it.
_AUTOMATIC_STEPS_S = (0.0, 0.25, 0.5, 1.0, 2.0)
# A trial that one lead loses is lost to all. So a lead must leave this share of them a window,
_LEAST_SHARE_IF_AUTOMATIC = 0.8
# or this one, if the user asks for it.
_LEAST_SHARE_IF_ASKED = 0.5


def at_leads(study: Study) -> list[Study]:
    """A study for each lead, nearest first. They keep the same trials, and share one plan."""
    cache_dir = Path(study.settings.cache_dir)
    datasets = []
    for trials in _trials_at_leads(study):
        datasets.append(load_dataset(trials, study.dataset.recipe, cache_dir))
    datasets = _on_common_trials(datasets)

    plan = split_trials(datasets[0].trials, study.settings)
    studies = []
    for dataset in datasets:
        data = replace(study.settings.data, lead_s=dataset.trials.data.lead_s)
        studies.append(Study(dataset, plan, replace(study.settings, data=data)))
    return studies


def previous_trial_share(trials: Trials) -> float:
    """The share of kept windows that begin before the previous key press or stimulus."""
    table = trials.table
    sfreq = np.array([scan.sfreq for scan in trials.scans])[table["scan"]]
    begin_s = table["first"] / sfreq
    previous_press_s = table["onset_s"] - table["since_press_s"]
    previous_onset_s = table.groupby("scan")["onset_s"].shift()
    reaches = (begin_s < previous_press_s) | (begin_s < previous_onset_s)
    return float(reaches[table["dropped"] == ""].mean())


def _trials_at_leads(study: Study) -> list[Trials]:
    trials = study.dataset.trials
    asked_s = study.settings.analysis.leads_s
    automatic_s = [trials.data.lead_s + step_s for step_s in _AUTOMATIC_STEPS_S]
    least_share = _LEAST_SHARE_IF_ASKED if asked_s else _LEAST_SHARE_IF_AUTOMATIC

    usable: list[Trials] = []
    for lead_s in sorted(set(asked_s or automatic_s)):
        data = replace(trials.data, lead_s=lead_s, window_s=trials.window_s)
        moved = make_trials(trials.survey, data, study.scorer.task)
        dropped = moved.table["dropped"][trials.kept.index]
        if (dropped == "").mean() >= least_share:
            usable.append(moved)
            continue

        loss = f"{reasons_in_words(dropped)}, of {len(dropped):,} trials"
        if asked_s or len(usable) <= 1:
            raise UserError(
                f"analysis=horizon cannot end the window {lead_s:g} s before the stimulus with "
                f"data.window_s={trials.window_s}: {loss}.\n{_advice(trials)}"
            )
        console.notice(f"The leads stop short of {lead_s:g} s, which would lose {loss}.")
        break
    return usable


def _advice(trials: Trials) -> str:
    if trials.window_s == "wait":
        return "Set data.window_s=1 to reach back past the start marker, or lower analysis.leads_s."
    needed = "Stored epochs or segments must hold the window and the lead before each stimulus."
    if trials.window_s > MIN_WINDOW_S:
        return f"{needed} Set data.window_s={MIN_WINDOW_S}, or lower analysis.leads_s."
    return f"{needed} Lower analysis.leads_s, or cut longer epochs."


def _on_common_trials(datasets: list[Dataset]) -> list[Dataset]:
    """A trial that any of them drops is dropped from all, for the first reason."""
    reasons = {}
    for column in ("unusable", "dropped"):
        reasons[column] = reduce(
            either_reason, [each.table[column].to_numpy() for each in datasets]
        )
    return [
        replace(each, trials=replace(each.trials, table=each.table.assign(**reasons)))
        for each in datasets
    ]
