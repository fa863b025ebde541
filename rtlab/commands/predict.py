"""`rtlab predict`: predictions for recordings, with or without responses."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtlab import console
from rtlab.commands.steps.data import with_absolute_paths
from rtlab.commands.steps.folder import RunFolder
from rtlab.commands.steps.locating import model_folder
from rtlab.config.schema import Settings
from rtlab.errors import UserError, counted, listing
from rtlab.predictor.applying import predict_all, trials_to_predict
from rtlab.predictor.storage import load_pipeline
from rtlab.reporting.page import Page, Section, write_csv, write_page
from rtlab.reporting.result_figures import timeline
from rtlab.representations.dataset import load_dataset
from rtlab.trials.scan import survey

_MOST_TIMELINES = 20


def predict(asked: Settings, given: Mapping[str, Any], command: str) -> None:
    if not asked.data.path:
        raise UserError(
            "data.path is missing. Give the recordings to predict for, as data.path=FILE_OR_FOLDER."
        )
    asked = with_absolute_paths(asked)
    folder, cache_dir = RunFolder(asked.output_dir, "predict"), Path(asked.cache_dir)
    pipeline = load_pipeline(model_folder(asked.run, asked))
    cohort = trials_to_predict(pipeline, given, asked.every_s, lambda data: survey(data, cache_dir))
    frame = predict_all(pipeline, load_dataset(cohort, pipeline.recipe, cache_dir))
    made = int((frame["dropped"] == "").sum())
    gaps = listing(
        f"{count:,} {reason}" for reason, count in frame["dropped"].value_counts().items() if reason
    )
    if not made:
        raise UserError(f"No window of {asked.data.path} can be predicted from. Dropped: {gaps}.")
    summary = f"{counted(made, 'prediction')} in {counted(frame['recording'].nunique(), 'recording')}. Without one: {gaps}."
    notes = cohort.notes + ["The model was trained on simulated data."] * pipeline.simulated
    if pipeline.history and frame["rt_ms"].isna().all():
        notes.append(
            "No RTs were found, so personalize=history starts everyone from the training mean and stays there."
        )
    recordings = [own for _, own in frame.groupby("recording", sort=False)][:_MOST_TIMELINES]
    drawn = {f"timeline_{number}": timeline(own) for number, own in enumerate(recordings, 1)}
    sections = [
        Section(
            "Timelines",
            [*notes, f"Up to {_MOST_TIMELINES} recordings are drawn; predictions.csv holds all."],
            drawn,
        ),
        Section("Repeat this run", code=command),
    ]
    settings = asked.with_training(replace(pipeline.settings, data=cohort.data))
    simulated = cohort.simulated or pipeline.simulated
    with folder.writing(
        settings, {"predictions": made, "data/simulated": int(simulated)}, "run", "every_s"
    ) as stage:
        write_csv(frame, stage / "predictions.csv")
        write_page(
            Page(f"Predictions of {settings.title}", summary, sections, simulated=simulated), stage
        )
    console.say(summary, "bold")
    for note in notes:
        console.notice(note)
    console.say(
        f"Table:     {folder.path / 'predictions.csv'}\nTimelines: {folder.path / 'report.html'}"
    )
