"""`rtlab export`: a row a trial, for a mixed model or any other analysis outside rtlab."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.cli.arguments import Call
from rtlab.config.checks import check_data, check_representation
from rtlab.config.data import Data
from rtlab.config.overrides import key_of
from rtlab.config.parse import build, plain
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.config.signal import Datamodule
from rtlab.errors import UserError, counted, listing
from rtlab.evaluation.confounds import confound_columns
from rtlab.reporting.data_summary import announce
from rtlab.reporting.tables import write_csv
from rtlab.representations.dataset import Dataset, make_dataset
from rtlab.runtime import console
from rtlab.tasks import make_task
from rtlab.tracking.locating import model_folder
from rtlab.tracking.run_folder import RunFolder
from rtlab.trials.counts import data_metrics
from rtlab.trials.loading import answered_trials, check_trainable

_MAX_CELLS = 100_000_000  # about a gigabyte of text
# A run's own representation is exported if it is one of these, and else `bands`.
_WITH_READABLE_COLUMNS = ("bands", "features", "custom", "table")
_TRIAL_KEYS = ["recording", "trial"]
_REPEATED_COLUMNS = ["subject", *_TRIAL_KEYS, "onset_s", "rt_ms", "lapse"]
_RT_TOLERANCE_MS = 0.01
_RESIDUAL_DECIMALS = 6


def export(asked: Settings, call: Call) -> None:
    """Write features.csv for the data of the settings, or for the data of `asked.run`."""
    folder = RunFolder(asked.output_dir, "export")
    settings, predictions = _of_run(asked, call) if asked.run else (asked, None)
    settings = with_absolute_paths(replace(settings, datamodule=_datamodule(asked, settings, call)))
    check_data(settings.data)
    check_representation(settings)

    cache_dir = Path(settings.cache_dir)
    trials = answered_trials(settings.data, cache_dir, make_task(settings.task))
    dataset = make_dataset(trials, settings.preprocess, settings.datamodule, cache_dir)
    check_trainable(dataset.trials)
    announce(dataset.trials)

    table = dataset.trials.public_table()
    parts = [_confounds(dataset), _features(dataset)]
    if predictions is not None:
        parts.insert(0, _out_of_fold(table, predictions))
    for part in parts:  # a user's column of the same name stays, under another
        renamed = {name: f"{name}_metadata" for name in table.columns.intersection(part.columns)}
        table = table.rename(columns=renamed).join(part)

    with folder.writing(settings, data_metrics(dataset.trials), "run") as stage:
        write_csv(table, stage / "features.csv")
    size = f"{counted(len(table), 'row')} and {counted(table.shape[1], 'column')}"
    console.say(f"{size}, with datamodule={settings.datamodule.name}.", "bold")
    console.say(f"Table: {folder.path / 'features.csv'}")


def _of_run(asked: Settings, call: Call) -> tuple[Settings, pd.DataFrame]:
    """The run's settings and its predictions.csv. The call may say where its data are now."""
    from rtlab.predictor.storage import load_pipeline

    groups = {key_of(override).split(".")[0] for override in call.overrides}
    fixed = groups & {*RESULT_KEYS, "experiment"} - {"data", "datamodule"}
    if fixed:
        raise UserError(f"With run=, the run's own settings hold. Drop {listing(sorted(fixed))}.")
    model_dir = model_folder(asked.run, asked, also=["predictions.csv"])
    path = model_dir.parent / "predictions.csv"
    if not path.is_file():
        raise UserError(
            f"run={asked.run} is a model without its predictions.csv. Give a run's id or folder."
        )
    trained = load_pipeline(model_dir, asked.trust_code).settings
    data = build(Data, plain(trained.data) | call.given_data(asked.data))
    predictions = pd.read_csv(path, converters={"recording": _as_written})
    return asked.with_training(replace(trained, data=data)), predictions


def _as_written(name: str) -> str:
    """Without the apostrophe that `write_csv` puts before what looks like a formula."""
    return name[1:] if name[:2] in ("'=", "'+", "'-", "'@") else name


def _datamodule(asked: Settings, settings: Settings, call: Call) -> Datamodule:
    if any(key_of(override).split(".")[0] == "datamodule" for override in call.overrides):
        return asked.datamodule
    if settings.datamodule.name in _WITH_READABLE_COLUMNS:
        return settings.datamodule
    return Datamodule("bands")


def _confounds(dataset: Dataset) -> pd.DataFrame:
    """What the verdict regresses out, with names that R takes as they are."""
    table = dataset.table
    earlier = confound_columns(table, dataset.trials.data.rt_limits_ms)
    columns = table[["previous_outcome"]].join(earlier).join(dataset.artefacts)
    columns = columns.loc[dataset.trials.kept.index].dropna(axis=1, how="all")
    return columns.rename(columns=lambda name: name.replace("design:", "").replace(":", "_"))


def _features(dataset: Dataset) -> pd.DataFrame:
    kept = dataset.trials.kept.index
    cell_count = len(kept) * np.prod(dataset.recipe.shape)
    if cell_count > _MAX_CELLS:
        raise UserError(
            f"datamodule={dataset.recipe.datamodule.name} would give {cell_count:,} values, and "
            f"the limit of a table is {_MAX_CELLS:,}. Use datamodule=bands, or fewer data.channels."
        )
    x = dataset.windows[kept.to_numpy()]
    return dataset.recipe.representation.named_values(x).set_axis(kept)


def _out_of_fold(table: pd.DataFrame, predictions: pd.DataFrame) -> pd.DataFrame:
    """The run's prediction columns and the residual, for the rows of `table` that it tested."""
    rows = table[[*_TRIAL_KEYS, "rt_ms"]].reset_index(names="row")
    joined = predictions.merge(rows, "left", on=_TRIAL_KEYS, suffixes=("", "_now"))
    differs = (joined["rt_ms"] - joined["rt_ms_now"]).abs() > _RT_TOLERANCE_MS
    changed_count = int((joined["row"].isna() | differs).sum())
    if changed_count:
        raise UserError(
            f"The data have changed since the run: {changed_count} of its {len(joined)} test "
            "trials are missing or have another RT. Train again, or export without run=."
        )
    if len(joined) < len(table):
        console.notice(
            f"The run tested {len(joined):,} of the {len(table):,} trials, so the others have no "
            "prediction. A run with split.folds=5 tests more of them."
        )
    joined = joined.set_index("row")
    own = joined[predictions.columns.difference(_REPEATED_COLUMNS, sort=False)]
    if "predicted_ms" in own:
        residual_ms = joined["rt_ms"] - own["predicted_ms"]
        return own.assign(residual_ms=residual_ms.round(_RESIDUAL_DECIMALS))
    slowest_class = own.filter(regex="^p_").columns[-1].removeprefix("p_")
    is_slowest = own["true_class"] == slowest_class
    return own.assign(residual=(is_slowest - own[f"p_{slowest_class}"]).round(_RESIDUAL_DECIMALS))
