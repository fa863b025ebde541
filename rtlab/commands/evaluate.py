"""`rtlab evaluate`: score a saved model on its own test trials, or on other recordings."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.commands.steps.data import announce, answered_trials, data_tags, with_absolute_paths
from rtlab.commands.steps.folder import RunFolder
from rtlab.commands.steps.locating import fold_folders, model_folder
from rtlab.commands.steps.scoring import Outcome, params, publish, say_result
from rtlab.config.checks import check_data
from rtlab.config.parse import build, plain
from rtlab.config.schema import Data, Settings
from rtlab.datamodules.tasks import targets
from rtlab.errors import UserError, listing
from rtlab.evaluation.baselines import Baselines
from rtlab.files import read_json
from rtlab.predictor.applying import check_scale, inherited_data
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.storage import load_pipeline
from rtlab.representations.dataset import Dataset, load_dataset
from rtlab.tracking.run import tracked
from rtlab.tracking.store import Store


def _baselines(folder: Path) -> Baselines:
    try:
        return Baselines.from_plain(read_json(folder / "baselines.json"))
    except (OSError, ValueError, KeyError) as error:
        raise UserError(
            f"{folder} lacks its baselines ({error!r}). Give the run, or its `model` folder."
        ) from None


def _own_rows(pipeline: Pipeline, dataset: Dataset) -> np.ndarray:
    table, wanted = dataset.table, pipeline.trial_ids["test"]
    ids = dataset.trials.trial_ids(table)
    rows = np.flatnonzero(table.assign(id=ids)["id"].isin(wanted) & (table["dropped"] == ""))
    if missing := set(wanted) - {ids[row] for row in rows}:
        raise UserError(
            f"{dataset.trials.data.path} has changed since training: {len(missing)} of the run's {len(wanted)} "
            "test trials are no longer in it. To score what it holds now, give it as data.path=."
        )
    return rows


def _own_data(pipeline: Pipeline, given: Mapping[str, Any]) -> Data:
    if given:
        raise UserError(
            f"{listing(f'data.{key}' for key in given)} would change the run's own test trials. Add data.path=."
        )
    if (path := pipeline.settings.data.path) and not Path(path).exists() and "*" not in path:
        raise UserError(
            f"The run's recordings are no longer at {path}. Put them back, or score others with data.path=."
        )
    return build(Data, plain(pipeline.settings.data) | {"window_s": pipeline.recipe.window_s})


def evaluate(asked: Settings, given: Mapping[str, Any], command: str) -> None:
    """`given` holds the data settings that the user set."""
    store, folder = Store(asked.tracking), RunFolder(asked.output_dir, "evaluate")
    is_own = not given.keys() & {"path", "simulate"}
    home = model_folder(asked.run, asked, ["folds"] * is_own)
    pipeline = load_pipeline(home)
    data = _own_data(pipeline, given) if is_own else inherited_data(pipeline, given)
    if data.path:
        check_data(data)
    settings = with_absolute_paths(asked.with_training(replace(pipeline.settings, data=data)))
    cohort = answered_trials(settings.data, Path(settings.cache_dir))
    dataset = load_dataset(cohort, pipeline.recipe, Path(settings.cache_dir))
    cohort = dataset.trials
    announce(cohort)
    outcome, table = (
        Outcome(dataset, settings, settings.split.name if is_own else ""),
        dataset.table,
    )
    extra: dict[str, float] = {}
    if is_own:
        for own in fold_folders(home, settings.split.folds):
            fitted = load_pipeline(own)
            outcome.add(fitted, _baselines(own), _own_rows(fitted, dataset))
        if not outcome.frames:
            raise UserError(
                f"{home} was fitted on all trials; its test predictions came from the models in `folds/`, which is not "
                "beside it. Give the whole run, or other recordings as data.path=."
            )
    else:
        rows = np.flatnonzero(table["dropped"] == "")
        rows = rows[targets(table["rt_ms"].to_numpy()[rows], settings.task) >= 0]
        if len(rows) < 2:
            raise UserError(
                f"data.path: {len(rows)} trials are left to score. `rtlab inspect` shows why the others are dropped."
            )
        check_scale(pipeline, table["swing_uv"].iloc[rows])
        outcome.add(pipeline, _baselines(home), rows)
        fitted_on = {*pipeline.trial_ids["train"], *pipeline.trial_ids["val"]}
        extra["test/trained_on"] = sum(
            name in fitted_on for name in cohort.trial_ids(table.iloc[rows])
        )
    result, verdict = outcome.conclude(extra)
    if pipeline.simulated and not cohort.simulated:
        verdict.cautions.insert(0, "The model was trained on simulated data.")
    with tracked(
        store, f"evaluate {settings.title}" + " (simulated)" * cohort.simulated, "evaluate"
    ) as run:
        run.describe(
            params(settings) | {"run": asked.run},
            data_tags(cohort, settings) | {"command": command},
        )
        with folder.writing(settings, result.metrics, "run") as stage:
            outcome.write(stage, result, verdict, [], command)
        publish(run, folder, result.metrics, verdict)
    say_result(result, verdict, folder)
