"""`rtlab train`: fit, score, write the run folder, and log."""

import inspect
import shlex
import shutil
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from filelock import FileLock

from rtlab import console
from rtlab.commands.steps.data import answered_trials, data_tags, training_data, with_absolute_paths
from rtlab.commands.steps.folder import RunFolder
from rtlab.commands.steps.locating import fold_folders, model_folder
from rtlab.commands.steps.scoring import Outcome, params, publish, say_result
from rtlab.config.parse import plain
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.datamodules.splits import Fold, Plan, make_plan
from rtlab.errors import UserError, counted
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.metrics import score
from rtlab.files import code_version, content_digest, digest, remove, write_json
from rtlab.models.contract import FitContext, make_model
from rtlab.predictor.fitting import fit_pipeline
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.predictor import Predictor
from rtlab.predictor.storage import load_pipeline, save_pipeline
from rtlab.representations.dataset import Dataset
from rtlab.tracking.pyfunc import write_flavor
from rtlab.tracking.run import Run, tracked
from rtlab.tracking.store import Store, resolve_uri, without_password
from rtlab.trials.trials import Trials


@dataclass(frozen=True)
class Result:
    """What `rtlab.train` returns. `metrics` is metrics.json, with NaN for null; `predictions` is its CSV."""

    metrics: dict[str, float]
    predictions: pd.DataFrame
    predictor: Predictor
    verdict: str
    run_id: str
    output_dir: Path


def _reused(settings: Settings) -> list[Path]:
    """The model folders of `posthoc.run`: one for each fold, then the one that was kept."""
    if not settings.posthoc.run:
        return []
    folder = model_folder(settings.posthoc.run, settings, ["folds"])
    return [*fold_folders(folder, load_pipeline(folder).settings.split.folds), folder]


def job_key(settings: Settings, cohort: Trials) -> str:
    """The same only for the same settings, files and code, a user's own model's included."""
    source = (
        inspect.getsourcefile(type(make_model(settings.model)))
        if settings.model["_target_"][:6] != "rtlab."
        else None
    )
    files = [folder / "predictor.json" for folder in _reused(settings)] + (
        [Path(source)] if source else []
    )
    stamps = [list(scan.stamps.values()) for scan in cohort.scans]
    others = [content_digest(path) for path in files if path.is_file()]
    return digest(
        plain(settings, RESULT_KEYS), cohort.fingerprint(), stamps, code_version(), others
    )


@dataclass
class _Fitter:
    """Fits the folds of one run. Each fitted model waits in `workspace` until the run folder is written."""

    dataset: Dataset
    settings: Settings
    workspace: Path
    reused: list[Path]

    def fit(
        self, fold: Fold, name: str, index: int, run: Run
    ) -> tuple[Pipeline, Baselines, dict[str, list[float]]]:
        settings, curves = self.settings, dict[str, list[float]]()

        def log(values: Mapping[str, float], epoch: int) -> None:
            for key, value in values.items():
                curves.setdefault(key, []).append(value)
            run.log(values, epoch)

        context = FitContext(
            len(settings.task.classes), settings.seed, settings.trainer, self.workspace / name, log
        )
        earlier = (
            load_pipeline(self.reused[min(index, len(self.reused) - 1)]) if self.reused else None
        )
        pipeline = fit_pipeline(self.dataset, fold, settings, context, earlier)
        baselines = Baselines.fit(self.dataset.table, fold, settings.task)
        save_pipeline(pipeline, self.workspace / "done" / name)
        write_json(self.workspace / "done" / name / "baselines.json", plain(baselines))
        return pipeline, baselines, curves


def validation_metrics(pipeline: Pipeline, dataset: Dataset, fold: Fold) -> dict[str, float]:
    table, settings = fold.blind(dataset.table), pipeline.settings
    frame = scored_frame(
        table,
        pipeline.predict(dataset.windows, table, fold.val),
        settings.task,
        settings.data.rt_limits_ms,
    )
    return {f"val/{name}": value for name, value in score(frame, settings.task.classes).items()}


def _fit_all(
    fitter: _Fitter, plan: Plan, outcome: Outcome, run: Run
) -> tuple[Pipeline, dict[str, float], list]:
    """The model to keep, the validation metrics over the folds, and each fold's curves."""
    validations, all_curves, several = [], [], plan.final is not None
    with console.progress("Folds" if several else "Fitting", len(plan.folds) + several) as advance:
        for index, fold in enumerate(plan.folds):
            with run.child(f"fold {index + 1}") if several else nullcontext(run) as own:
                name = f"folds/{index + 1}" if several else "model"
                pipeline, baselines, curves = fitter.fit(fold, name, index, own)
                validations.append(validation_metrics(pipeline, fitter.dataset, fold))
                all_curves.append(curves)
                frame = outcome.add(pipeline, baselines, fold.test)
                if own is not run:
                    own.describe(
                        params(fitter.settings) | {"fold": index + 1},
                        {"simulated": str(pipeline.simulated).lower()},
                    )
                    tested = score(frame, fitter.settings.task.classes)
                    own.log(
                        validations[-1] | {f"test/{key}": value for key, value in tested.items()}
                    )
            advance()
        if plan.final:
            pipeline = fitter.fit(plan.final, "model", len(plan.folds), run)[0]
    table = pd.DataFrame(validations)
    means = table.mean().to_dict() | {"val/p_value": table["val/p_value"].median()}
    return pipeline, {key: float(value) for key, value in means.items()}, all_curves


def where_tracked(settings: Settings) -> str:
    """The settings that a later command needs to find this run."""
    uri, experiment = settings.tracking.uri, settings.tracking.experiment
    given = [f"tracking.uri={without_password(resolve_uri(uri))}"] if uri else []
    return "".join(
        f" {shlex.quote(word)}"
        for word in given + [f"tracking.experiment={experiment}"] * (experiment != "rtlab")
    )


def train(
    settings: Settings, command: str, parent: str | None = None, name: str | None = None
) -> Result:
    settings = with_absolute_paths(settings)
    store, folder = Store(settings.tracking), RunFolder(settings.output_dir, "train")
    cohort = answered_trials(settings.data, Path(settings.cache_dir))
    make_plan(
        cohort.table, settings
    )  # a split or class that cannot work is refused before any long work
    make_model(settings.model)
    reused, key = _reused(settings), job_key(settings, cohort)
    title = (name or settings.title) + " (simulated)" * cohort.simulated
    workspace = Path(settings.cache_dir) / "checkpoints" / key
    workspace.parent.mkdir(parents=True, exist_ok=True)
    with tracked(store, title, "train", parent) as run:
        dataset = training_data(cohort, settings)
        cohort = dataset.trials
        plan = make_plan(dataset.table, settings)
        if reused and len(reused) != len(plan.folds) + 1:
            raise UserError(
                f"posthoc.run has {counted(len(reused) - 1, 'fold')}, and this run {len(plan.folds)}. Use its split."
            )
        settings = replace(settings, split=replace(settings.split, name=plan.name))  # type: ignore[arg-type]
        run.describe(
            params(settings), data_tags(cohort, settings) | {"rtlab.job": key, "command": command}
        )
        sizes = ", ".join(f"{len(rows):,} {part}" for part, rows in vars(plan.folds[0]).items())
        console.say(
            f"Fitting {settings.title}, split={plan.name}: "
            f"{f'{len(plan.folds)} folds, the first ' * bool(plan.final)}{sizes}."
        )
        with FileLock(f"{workspace}.lock"):
            outcome = Outcome(dataset, settings, plan.name)
            pipeline, validation, curves = _fit_all(
                _Fitter(dataset, settings, workspace, reused), plan, outcome, run
            )
            outcome.settings = settings = settings.with_training(pipeline.settings)
            result, verdict = outcome.conclude(validation)
            with folder.writing(settings, result.metrics) as stage:
                shutil.copytree(
                    workspace / "done",
                    stage,
                    dirs_exist_ok=True,
                    ignore=shutil.ignore_patterns(".*"),
                )
                write_flavor(pipeline, stage / "model", run.id)
                outcome.write(stage, result, verdict, curves, command)
            remove(workspace)
        publish(run, folder, result.metrics, verdict)
    say_result(result, verdict, folder)
    reference = (
        f"run={run.id}{where_tracked(settings)}"
        if run.is_whole
        else shlex.quote(f"run={folder.path}")
    )
    console.say(
        f"Next:   rtlab ui{where_tracked(settings)}\n        rtlab evaluate {reference} data.path=OTHER_RECORDINGS"
    )
    return Result(
        result.metrics,
        outcome.predictions(result),
        Predictor(pipeline),
        str(verdict),
        run.id,
        folder.path,
    )
