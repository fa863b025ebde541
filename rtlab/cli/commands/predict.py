"""`rtlab predict`: predictions for recordings, with or without responses."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from rtlab.cli.arguments import Call
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings
from rtlab.errors import UserError, counted
from rtlab.predictor.applying import predict_all, trials_to_predict
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.storage import load_pipeline
from rtlab.reporting.page import Page, Section, write_page
from rtlab.reporting.result_figures import timeline
from rtlab.reporting.tables import write_csv
from rtlab.representations.dataset import Dataset, load_dataset
from rtlab.runtime import console
from rtlab.tracking.locating import model_folder, pinned
from rtlab.tracking.run_folder import RunFolder
from rtlab.trials.dropping import reasons_in_words
from rtlab.trials.sources import survey
from rtlab.trials.trials import Trials

_MOST_TIMELINES = 20  # more would make the report slow to draw and to open


def predict(asked: Settings, call: Call) -> None:
    """Apply the model of `asked.run` at each stimulus, or every `asked.every_s` seconds.

    The data settings that the call does not set are the model's.
    """
    given = call.given_data(asked.data)
    if not asked.data.path:
        raise UserError(
            "data.path is missing. Give the recordings to predict for, as data.path=FILE_OR_FOLDER."
        )
    asked = replace(with_absolute_paths(asked), run=pinned(asked.run, asked.tracking))
    folder = RunFolder(asked.output_dir, "predict")
    pipeline = load_pipeline(model_folder(asked.run, asked), asked.trust_code)

    dataset = _read_windows(pipeline, given, asked.every_s, Path(asked.cache_dir))
    trials = dataset.trials
    predictions = predict_all(pipeline, dataset)
    _check_any_predicted(predictions, asked.data.path)

    settings = asked.with_training(replace(pipeline.settings, data=trials.data))
    simulated = trials.simulated or pipeline.simulated
    summary = _summary(predictions)
    notes = _notes(trials, pipeline, predictions)
    if asked.every_s is None:
        notes += dataset.timing_cautions
    sections = [_timelines(predictions, notes), Section("Repeat this run", code=call.line())]
    page = Page(f"Predictions of {settings.title}", summary, sections, simulated=simulated)

    metrics = {"predictions": _count_predicted(predictions), "data/simulated": int(simulated)}
    with folder.writing(settings, metrics, "run", "every_s") as stage:
        write_csv(predictions, stage / "predictions.csv")
        write_page(page, stage)
    _say_predicted(summary, notes, folder)


def _read_windows(
    pipeline: Pipeline, given: Mapping[str, Any], every_s: float | None, cache_dir: Path
) -> Dataset:
    trials = trials_to_predict(pipeline, given, every_s, lambda data: survey(data, cache_dir))
    return load_dataset(trials, pipeline.recipe, cache_dir)


def _count_predicted(predictions: pd.DataFrame) -> int:
    """A dropped window has a row too, which says why it has no prediction."""
    return int((predictions["dropped"] == "").sum())


def _check_any_predicted(predictions: pd.DataFrame, data_path: str | None) -> None:
    if _count_predicted(predictions) == 0:
        reasons = reasons_in_words(predictions["dropped"])
        raise UserError(f"No window of {data_path} can be predicted from. Dropped: {reasons}.")


def _summary(predictions: pd.DataFrame) -> str:
    predicted = counted(_count_predicted(predictions), "prediction")
    recordings = counted(predictions["recording"].nunique(), "recording")
    reasons = reasons_in_words(predictions["dropped"])
    return f"{predicted} in {recordings}. Without one: {reasons}."


def _notes(trials: Trials, pipeline: Pipeline, predictions: pd.DataFrame) -> list[str]:
    notes = list(trials.notes)
    if pipeline.simulated:
        notes.append("The model was trained on simulated data.")
    if pipeline.history and predictions["rt_ms"].isna().all():
        notes.append(
            "No RTs were found, so personalize=history starts everyone from the training mean "
            "and stays there."
        )
    return notes


def _timelines(predictions: pd.DataFrame, notes: list[str]) -> Section:
    recordings = [rows for _, rows in predictions.groupby("recording", sort=False)]
    figures = {}
    for number, rows in enumerate(recordings[:_MOST_TIMELINES], 1):
        figures[f"timeline_{number}"] = timeline(rows)
    limit = f"Up to {_MOST_TIMELINES} recordings are drawn; predictions.csv holds all."
    return Section("Timelines", [*notes, limit], figures)


def _say_predicted(summary: str, notes: list[str], folder: RunFolder) -> None:
    console.say(summary, "bold")
    for note in notes:
        console.notice(note)
    table = folder.path / "predictions.csv"
    report = folder.path / "report.html"
    console.say(f"Table:     {table}\nTimelines: {report}")
