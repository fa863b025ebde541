"""`rtlab analyze`: one analysis as a tracked run."""

from dataclasses import replace
from pathlib import Path

from rtlab import console
from rtlab.analysis import selection
from rtlab.analysis.bench import Bench
from rtlab.analysis.subjects import subjects
from rtlab.commands.steps.data import (
    announce,
    answered_trials,
    data_metrics,
    data_tags,
    training_data,
    with_absolute_paths,
)
from rtlab.commands.steps.folder import RunFolder
from rtlab.commands.steps.scoring import params, publish, say_verdict
from rtlab.config.schema import Settings
from rtlab.datamodules.splits import make_plan
from rtlab.errors import UserError
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.verdict import protocol_cautions
from rtlab.models.contract import make_model
from rtlab.reporting.analysis_page import analysis_sections, channels_setting
from rtlab.reporting.page import Page, Table, write_csv, write_page
from rtlab.reporting.result_page import data_in_words, data_section, repeat_section
from rtlab.tracking.run import tracked
from rtlab.tracking.store import Store


def analyze(settings: Settings, command: str) -> None:
    settings, name = with_absolute_paths(settings), str(settings.analysis.name)
    store, folder = Store(settings.tracking), RunFolder(settings.output_dir, "analyze")
    cohort, recipe = answered_trials(settings.data, Path(settings.cache_dir)), None
    if name != "subjects":
        make_plan(cohort.table, settings)
        make_model(settings.model)
    elif not (cohort.table["dropped"] == "").any():
        raise UserError("Every trial is dropped. `rtlab inspect` shows why.")
    with tracked(store, f"analyze {name}" + " (simulated)" * cohort.simulated, "analyze") as run:
        if name == "subjects":
            announce(cohort)
            finding, subtitle = subjects(cohort.table), data_in_words(cohort)
        else:
            dataset = training_data(cohort, settings)
            cohort = dataset.trials
            plan, recipe = make_plan(dataset.table, settings), dataset.recipe
            settings = replace(settings, split=replace(settings.split, name=plan.name))  # type: ignore[arg-type]
            bench = Bench(dataset, plan.folds[0], settings, settings.analysis.max_channels)
            finding = getattr(selection, name)(bench)
            subtitle = (
                f"{bench.fits} fits of {settings.title}, chosen on {len(bench.fold.val):,} validation trials "
                f"(split={plan.name})"
            )
        cautions = protocol_cautions(
            Protocol.of(settings, settings.split.name) if recipe else Protocol(), cohort.simulated
        )
        verdict, metrics = (
            replace(finding.verdict, cautions=cautions),
            finding.metrics | data_metrics(cohort),
        )
        run.describe(
            params(settings) | {"analysis": name},
            data_tags(cohort, settings) | {"command": command},
        )
        sections = analysis_sections(name, finding, cohort.table, recipe)
        sections += [data_section(cohort), repeat_section(command, settings)]
        with folder.writing(settings, metrics, "analysis") as stage:
            write_csv(finding.ranking, stage / "ranking.csv")
            if finding.steps is not None:
                write_csv(finding.steps, stage / "steps.csv")
            write_page(
                Page(f"Analysis: {name}", subtitle, sections, verdict, cohort.simulated), stage
            )
        publish(run, folder, metrics, verdict)
    shown = [
        c
        for c in finding.ranking
        if not c.endswith(("_low", "_high"))
        and c not in ("correlated_with", "val_precision", "val_recall")
    ]
    top = Table.of(finding.ranking[shown[:8]].head(10))
    console.table(top.header, top.rows)
    say_verdict(verdict)
    if finding.channels:
        console.say(f"To train on them, add: {channels_setting(finding)}", "bold")
    console.say(f"\nReport: {folder.path / 'report.html'} (ranking.csv is beside it)")
