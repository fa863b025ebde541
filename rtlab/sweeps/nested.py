"""`search.nested`: the test score of choosing among a sweep's jobs, without optimistic bias.

A sweep ranks its jobs on the validation trials of all folds, which are other folds' test trials.
Here each fold chooses the job that is best on that fold's own validation trials, and gives that
job's predictions for its test trials. This is nested cross-validation with one inner split
(Cawley and Talbot, JMLR 2010). The jobs have fitted every fold already, so nothing is fitted again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from rtlab.config.metric_names import is_lower_better
from rtlab.config.parse import build, plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.errors import counted
from rtlab.evaluation.cautions import protocol_cautions
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.scorer import Outcome, Scorer
from rtlab.reporting.data_summary import training_data
from rtlab.reporting.labels import capitalised
from rtlab.reporting.outcome import say_outcome
from rtlab.reporting.page import Section
from rtlab.reporting.result_page import score_table
from rtlab.reporting.tables import Table
from rtlab.runtime import console
from rtlab.runtime.files import digest
from rtlab.sweeps.jobs import Job
from rtlab.tasks import make_task
from rtlab.tracking.publishing import record_outcome, run_name
from rtlab.tracking.run import Run, tracked
from rtlab.tracking.run_folder import RunFolder, read_metrics, stored_config
from rtlab.trials.loading import answered_trials

_EXPLANATION = (
    "Each fold chose among {jobs} by its own validation trials. These scores are of that way of "
    "choosing, and of no single job. Unlike those of the ranking's first row, they have no "
    "optimistic bias from the choice."
)


@dataclass(frozen=True)
class NestedScore:
    """The scores of one set of jobs. `choices` has a row a fold, as in nested.csv."""

    name: str
    job_count: int
    choices: pd.DataFrame
    outcome: Outcome
    folder: Path

    @property
    def explanation(self) -> str:
        """What the scores are of."""
        return _EXPLANATION.format(jobs=counted(self.job_count, "job"))

    @property
    def section(self) -> Section:
        """Its part of the sweep's report."""
        tables = [score_table(self.outcome.assessment), Table.of(self.choices)]
        text = [self.explanation, self.outcome.verdict.headline]
        return Section(capitalised(self.name), text, tables=tables)

    def say(self) -> None:
        """Print the choices, the scores and the verdict."""
        console.say(f"\n{capitalised(self.name)}. {self.explanation}", "bold")
        choices = Table.of(self.choices.drop(columns=["folder", "run_id"]))
        console.table(choices.header, choices.rows)
        say_outcome(self.outcome)
        console.say(f"Report: {self.folder / 'report.html'}\n")


def score_nested(jobs: Sequence[Job], sweep: Run, folder: Path, command: str) -> list[NestedScore]:
    """Score each set of finished jobs that share their task, seed and folds, as a run of its own.

    A job that shares those with no other has nothing to be chosen from.
    """
    sets: dict[str, list[Job]] = {}
    for job in jobs:
        folds = _predictions(job)[["recording", "trial", "rt_ms", "fold"]].to_csv()
        key = digest(folds, plain(job.settings.task), job.settings.seed)
        sets.setdefault(key, []).append(job)
    rivals = [each for each in sets.values() if len(each) > 1]
    if len(rivals) < len(sets):
        console.notice("search.nested leaves out the jobs whose folds no other job has.")

    names = ["nested"] if len(rivals) == 1 else [f"nested_{n + 1}" for n in range(len(rivals))]
    return [
        _score(each, sweep, folder / name, command)
        for each, name in zip(rivals, names, strict=True)
    ]


def choose(validation: pd.DataFrame, lower_is_better: bool) -> pd.Series:
    """The best job of each fold, from scores of (folds, jobs). Without any, it is the first."""
    losses = validation if lower_is_better else -validation
    return losses.fillna(float("inf")).idxmin(axis=1)


def _score(jobs: list[Job], sweep: Run, folder: Path, command: str) -> NestedScore:
    metric = jobs[0].settings.metric
    folds = sorted(_predictions(jobs[0])["fold"].unique())
    validation = pd.DataFrame(
        [[_validation_score(job, fold) for job in jobs] for fold in folds], index=folds
    )
    best = choose(validation, is_lower_better(metric, jobs[0].settings.metrics))
    chosen = {fold: jobs[best[fold]] for fold in folds}
    tables = {fold: _predictions(job) for fold, job in chosen.items()}
    predictions = pd.concat(table[table["fold"] == fold] for fold, table in tables.items())
    choices = pd.DataFrame(
        {
            "folder": folder.name,
            "fold": folds,
            "job": [job.name for job in chosen.values()],
            metric: [validation.loc[fold, best[fold]] for fold in folds],
            "run_id": [job.run_id for job in chosen.values()],
        }
    )

    trainings = [_settings_used(job) for job in chosen.values()]
    settings = jobs[0].settings.with_training(trainings[0])
    with console.silenced():
        trials = answered_trials(settings.data, Path(settings.cache_dir), make_task(settings.task))
        dataset = training_data(trials, settings)
    scorer = Scorer(dataset, settings, settings.split.name, is_external=True, is_nested=True)
    outcome = _with_cautions_of(scorer.score_table(predictions), trainings)

    name = " ".join(["nested cross-validation", *_shared_overrides(jobs)])
    for earlier in sweep.store.search(
        {"mlflow.parentRunId": sweep.id, "rtlab.nested": folder.name}
    ):
        sweep.store.client.delete_run(earlier.info.run_id)  # of an earlier start of this sweep
    with tracked(sweep.store, run_name(name, trials.simulated), "nested", sweep.id) as run:
        run.describe({"jobs": len(jobs), "metric": metric}, {"rtlab.nested": folder.name})
        record_outcome(run, RunFolder(str(folder), "nested"), scorer, outcome, settings, command)
    return NestedScore(name, len(jobs), choices, outcome, folder)


def _predictions(job: Job) -> pd.DataFrame:
    return pd.read_csv(job.folder / "predictions.csv", converters={"recording": str})


def _validation_score(job: Job, fold: int) -> float:
    return read_metrics(job.folder / "folds" / str(fold)).get(job.settings.metric, float("nan"))


def _settings_used(job: Job) -> Training:
    """They have the split that was chosen in place of `auto`."""
    config = stored_config(job.folder)
    return build(Training, {key: config[key] for key in RESULT_KEYS})


def _shared_overrides(jobs: Sequence[Job]) -> list[str]:
    """Those that the sweep varies and these jobs do not, such as their seed."""
    return [each for each in jobs[0].overrides if all(each in job.overrides for job in jobs)]


def _with_cautions_of(outcome: Outcome, trainings: Sequence[Training]) -> Outcome:
    """What makes any chosen job optimistic makes the whole so."""
    cautions = list(outcome.verdict.cautions)
    for training in trainings:
        cautions += protocol_cautions(Protocol.of(training, training.split.name), simulated=False)
    verdict = replace(outcome.verdict, cautions=list(dict.fromkeys(cautions)))
    return replace(outcome, verdict=verdict)
