"""The sections that several reports share: the data, and how to repeat the run."""

import pandas as pd

from rtlab.config.parse import flatten, plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.errors import counted
from rtlab.reporting.data_figures import rt_distribution
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table
from rtlab.trials.trials import Trials


def data_in_words(trials: Trials) -> str:
    """One sentence on the kept trials: how many, from whom, their median RT and their window."""
    kept = trials.kept
    trial_count = counted(len(kept), "trial")
    subject_count = counted(kept["subject"].nunique(), "subject")
    recording_count = counted(kept["recording"].nunique(), "recording")

    clauses = [f"{trial_count} of {subject_count} in {recording_count}"]
    clauses += trials.outcome_rule.outcome_clauses(kept)
    if kept["rt_ms"].notna().any():
        clauses.append(f"median RT {kept['rt_ms'].median():.0f} ms")
    clauses.append(trials.source.inputs_in_words(trials.scans, trials.window_s))
    if trials.data.lead_s:
        clauses.append(f"ending {trials.data.lead_s:g} s before the stimulus")
    if trials.data.stimulus_delay_ms:
        clauses.append(f"stimulus {trials.data.stimulus_delay_ms:g} ms after its marker")
    return "; ".join(clauses) + "."


def data_section(trials: Trials) -> Section:
    """What became of each stimulus, the notes from reading the files, and the RTs' histogram."""
    lowest_ms, highest_ms = trials.data.rt_limits_ms
    summary = data_in_words(trials)
    if trials.outcome_rule.drops_slow_trials:
        summary += f" RT limits: {lowest_ms:g} to {highest_ms:g} ms."
    summary += f" Subjects come from {trials.survey.subject_rule}."
    figures = {}
    if trials.table["rt_ms"].notna().any():
        figures["rt_distribution"] = rt_distribution(trials.table)
    return Section(
        "The data",
        text=[summary, *trials.notes],
        figures=figures,
        tables=[_kept_and_dropped(trials.table)],
        folded=_log_pairings(trials),
    )


def repeat_section(command: str, settings: Training) -> Section:
    """The command to paste, and every setting that the result depends on."""
    rows = []
    for key, value in flatten(plain(settings, RESULT_KEYS)).items():
        if value is None:
            continue
        if settings.data.path and ".simulate." in key:  # the simulator did not run
            continue
        rows.append([key, value])
    table = Table(["Setting", "Value"], rows)
    return Section("Repeat this run", code=command, folded=table)


def _kept_and_dropped(trial_table: pd.DataFrame) -> Table:
    """A row for the kept trials and for each reason to drop one, the most common first."""
    counts = trial_table["dropped"].value_counts()
    rows = []
    for reason, count in counts.items():
        outcome = f"dropped: {reason}" if reason else "kept"
        share = count / counts.sum()
        rows.append([outcome, f"{count:,}", f"{share:.1%}"])
    return Table(["Stimuli", "Count", "Share"], rows)


def _log_pairings(trials: Trials) -> Table | None:
    """A row for each recording that was paired with a log; None if none was."""
    rows = [
        [scan.source.name, scan.source.log.name, method]
        for scan in trials.scans
        if scan.source.log
        for method in scan.stimuli.log_pairing
    ]
    return Table(["Recording", "Log", "How they were paired"], rows) if rows else None
