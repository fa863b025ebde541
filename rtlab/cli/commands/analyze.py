"""`rtlab analyze`: one analysis as a tracked run."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from rtlab.analysis.catalogue import ANALYSES, OF_SINGLE_CHANNELS
from rtlab.analysis.finding import Finding
from rtlab.analysis.study import Study
from rtlab.analysis.subjects import subjects
from rtlab.cli.arguments import Call
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings
from rtlab.datamodules.splits import split_trials, with_split_used
from rtlab.errors import UserError, listing
from rtlab.evaluation.cautions import protocol_cautions
from rtlab.evaluation.protocol import Protocol
from rtlab.reporting.analysis_page import analysis_sections, channels_setting
from rtlab.reporting.data_summary import announce, training_data
from rtlab.reporting.effect_sections import steps_table
from rtlab.reporting.outcome import say_verdict
from rtlab.reporting.page import Page, write_page
from rtlab.reporting.sections import data_in_words, data_section, repeat_section
from rtlab.reporting.tables import Table, write_csv
from rtlab.representations.recipe import Recipe
from rtlab.runtime import console
from rtlab.tasks import make_task
from rtlab.tracking.publishing import data_tags, data_used, params, publish, run_name
from rtlab.tracking.run import tracked
from rtlab.tracking.run_folder import RunFolder
from rtlab.tracking.store import Store
from rtlab.training.checks import check_can_fit
from rtlab.trials.counts import data_metrics
from rtlab.trials.loading import answered_trials
from rtlab.trials.trials import Trials

# What of a ranking fits a terminal. ranking.csv holds all.
_SHOWN_ROWS = 12
_SHOWN_COLUMNS = 9
_UNSHOWN_COLUMNS = ("correlated_with", "val_precision", "val_recall", "size_r", "lead_s")
_INTERVAL_SUFFIXES = ("_low", "_high")


@dataclass(frozen=True)
class AnalysisResult:
    """What `rtlab.analyze` returns.

    Attributes
    ----------
    metrics : dict of str to float
        The run's metrics.json, with NaN for null.
    ranking : pandas.DataFrame
        The run's ranking.csv, whose column `name` says what each row is.
    verdict : str
        The findings of the analysis, in sentences.
    run_id : str
        The id of the run in MLflow.
    output_dir : pathlib.Path
        The run folder.
    """

    metrics: dict[str, float]
    ranking: pd.DataFrame
    verdict: str
    run_id: str
    output_dir: Path


@dataclass(frozen=True)
class _Analyzed:
    """A finding, with the trials and settings that it came to use.

    `recipe` is None where no signal was read.
    """

    finding: Finding
    trials: Trials
    settings: Settings
    recipe: Recipe | None


def analyze(settings: Settings, call: Call) -> AnalysisResult:
    """Run the analysis that `settings.analysis` names."""
    command = call.line()
    name = str(settings.analysis.name)
    _check_name(name)
    settings = _with_channels_kept(with_absolute_paths(settings))
    store = Store(settings.tracking)
    folder = RunFolder(settings.output_dir, "analyze")

    fits_models = name in ANALYSES
    task = make_task(settings.task) if fits_models else None
    trials = answered_trials(settings.data, Path(settings.cache_dir), task)
    if fits_models:
        check_can_fit(trials, settings)
    elif trials.kept.empty:
        raise UserError("Every trial is dropped. `rtlab inspect` shows why.")

    with tracked(store, run_name(f"analyze {name}", trials.simulated), "analyze") as run:
        if fits_models:
            analyzed = _fit_models(name, trials, settings)
        else:
            analyzed = _describe_subjects(trials, settings)
        metrics = analyzed.finding.metrics | data_metrics(analyzed.trials)
        tags = data_tags(analyzed.trials, analyzed.settings) | {"command": command}
        run.describe(params(analyzed.settings) | {"analysis": name}, tags)
        run.log_data(data_used(analyzed.trials, "training"))

        page = _page(name, analyzed, command)
        with folder.writing(analyzed.settings, metrics, "analysis") as stage:
            _write_tables(analyzed.finding, stage)
            write_page(page, stage)
        publish(run, folder, metrics, analyzed.finding.verdict)

    finding = analyzed.finding
    _say_finding(finding, folder)
    return AnalysisResult(metrics, finding.ranking, str(finding.verdict), run.id, folder.path)


def _with_channels_kept(settings: Settings) -> Settings:
    if settings.analysis.name not in OF_SINGLE_CHANNELS:
        return settings
    return replace(settings, datamodule=replace(settings.datamodule, regions=None))


def _check_name(name: str) -> None:
    known_names = [*ANALYSES, "subjects"]
    if name not in known_names:
        raise UserError(f"There is no analysis {name!r}. Choose from: {listing(known_names)}.")


def _fit_models(name: str, trials: Trials, settings: Settings) -> _Analyzed:
    dataset = training_data(trials, settings)
    plan = split_trials(dataset.trials, settings)
    settings = with_split_used(settings, plan)
    finding = ANALYSES[name](Study(dataset, plan, settings))
    return _Analyzed(finding, dataset.trials, settings, dataset.recipe)


def _describe_subjects(trials: Trials, settings: Settings) -> _Analyzed:
    announce(trials)
    finding = subjects(trials.table)
    verdict = replace(finding.verdict, cautions=protocol_cautions(Protocol(), trials.simulated))
    finding = replace(finding, verdict=verdict, scope=data_in_words(trials))
    return _Analyzed(finding, trials, settings, recipe=None)


def _page(name: str, analyzed: _Analyzed, command: str) -> Page:
    trials = analyzed.trials
    sections = [
        *analysis_sections(name, analyzed.finding, trials.table, analyzed.recipe),
        data_section(trials),
        repeat_section(command, analyzed.settings),
    ]
    title = f"Analysis: {name}"
    return Page(title, analyzed.finding.scope, sections, analyzed.finding.verdict, trials.simulated)


def _write_tables(finding: Finding, folder: Path) -> None:
    write_csv(finding.ranking, folder / "ranking.csv")
    if finding.steps is not None:
        write_csv(finding.steps, folder / "steps.csv")


def _say_finding(finding: Finding, folder: RunFolder) -> None:
    top = _top_of(finding.ranking)
    if top.rows:
        console.table(top.header, top.rows)
    if finding.confound_steps:
        steps = steps_table(finding.confound_steps)
        console.table(steps.header, steps.rows)
    say_verdict(finding.verdict)
    if finding.advises_channels:
        console.say(f"To train on them, add: {channels_setting(finding)}", "bold")
    console.say(f"\nReport: {folder.path / 'report.html'} (ranking.csv is beside it)")


def _top_of(ranking: pd.DataFrame) -> Table:
    columns = [
        name
        for name in ranking.columns
        if name not in _UNSHOWN_COLUMNS and not name.endswith(_INTERVAL_SUFFIXES)
    ]
    shown = ranking[columns[:_SHOWN_COLUMNS]]
    return Table.of(shown.head(_SHOWN_ROWS))
