"""`rtlab score`: the verdict on predictions that were made elsewhere. No model is fitted."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from rtlab.cli.arguments import Call
from rtlab.cli.results import Scores
from rtlab.config.overrides import key_of
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings
from rtlab.errors import UserError
from rtlab.evaluation.protocol import UNKNOWN_SPLIT
from rtlab.evaluation.scorer import Scorer
from rtlab.io.tables.reading import read_table
from rtlab.reporting.data_summary import training_data
from rtlab.reporting.outcome import say_outcome, say_report
from rtlab.representations.dataset import quickest_datamodule
from rtlab.runtime.files import absolute
from rtlab.tasks import make_task
from rtlab.tracking.publishing import params, record_outcome, run_name
from rtlab.tracking.run import tracked
from rtlab.tracking.run_folder import RunFolder
from rtlab.tracking.store import Store
from rtlab.trials.loading import answered_trials

# The settings that bear on the scores. The others describe a model, which is unknown here.
_READ_GROUPS = ("data", "task", "preprocess", "metrics", "contrast")
_CHOOSING_A_REPRESENTATION = {"datamodule", "model", "experiment"}


def score(settings: Settings, call: Call, predictions: pd.DataFrame | None = None) -> Scores:
    """Score the table `predictions`, or else the file that the setting of that name gives."""
    settings = with_absolute_paths(settings)
    store = Store(settings.tracking)
    folder = RunFolder(settings.output_dir, "score")
    if predictions is None:
        predictions = _read_predictions(settings, folder)

    trials = answered_trials(settings.data, Path(settings.cache_dir), make_task(settings.task))
    typed_keys = {key_of(override) for override in call.overrides}
    if trials.source.has_signal and not typed_keys & _CHOOSING_A_REPRESENTATION:
        # The windows are read only to find faulty signal, and eye and muscle activity.
        settings = replace(settings, datamodule=quickest_datamodule(trials))
    scorer = Scorer(training_data(trials, settings), settings, UNKNOWN_SPLIT, is_external=True)
    outcome = scorer.score_table(predictions)
    say_outcome(outcome)

    source = Path(settings.predictions).name if settings.predictions else "predictions"
    read = {
        key: value for key, value in params(settings).items() if key.split(".")[0] in _READ_GROUPS
    }
    with tracked(store, run_name(f"score {source}", trials.simulated), "score") as run:
        run.describe(read | {"predictions": settings.predictions})
        record_outcome(run, folder, scorer, outcome, settings, call.line(), keys=["predictions"])
    say_report(folder.path)
    return Scores(outcome.metrics, outcome.predictions, str(outcome.verdict), run.id, folder.path)


def _read_predictions(settings: Settings, folder: RunFolder) -> pd.DataFrame:
    task = make_task(settings.task)
    if not settings.predictions:
        raise UserError(
            "predictions= is missing. Give a table with the columns recording, trial and "
            f"{task.score_column}."
        )
    path = absolute(settings.predictions)
    if path in folder.files():
        raise UserError(f"output_dir holds {path}, which would be replaced. Name another folder.")

    table = read_table(path, "recording")
    table.refuse_repeats(table.columns)
    numeric = {"trial", "rt_ms", *task.columns} - {"predicted_class"}
    columns = {name: table.numbers(name) for name in table.columns if name in numeric}
    return table.cells.replace("", None).assign(**columns).reset_index(drop=True)
