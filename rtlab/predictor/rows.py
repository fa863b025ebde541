"""Predictions for the rows of a DataFrame, from a model of `data.features`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.errors import UserError, listing
from rtlab.io.recordings.recording import Source
from rtlab.io.recordings.subjects import SUBJECT_COLUMN
from rtlab.io.tables.building import table_of_columns
from rtlab.io.tables.table import Table, column_key
from rtlab.predictor.applying import predict_all, trials_to_predict
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.dataset import load_table
from rtlab.trials.scan import Scan
from rtlab.trials.survey import Survey
from rtlab.trials.tabular.scans import scan_table, table_scans

_ORIGIN = "The DataFrame"


def predict_rows(pipeline: Pipeline, frame: Any, subject: str = "") -> pd.DataFrame:
    """The prediction columns and `dropped`, with the index of `frame`.

    Only a model with a history reads more than the features: the subjects and their earlier RTs.
    Personal models read the subjects, unless `subject` names the person of all rows.
    """
    features = pipeline.recipe.channels
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise UserError(
            "This model was trained on a table. "
            f"Give it a pandas DataFrame with a row a trial, and the columns {listing(features)}."
        )
    table = _as_table(frame)
    if not pipeline.history:
        read = [*features, *map(column_key, pipeline.settings.data.extra_features or ())]
        if pipeline.personal_subjects and not subject:
            read += filter(SUBJECT_COLUMN.fullmatch, table.columns)
        table = table.without([key for key in table.columns if key not in read])

    def survey(data: Data) -> Survey:
        scans = scan_table(table, Source(Path(_ORIGIN), "", subject), data)
        return Survey([_with_known_name(scan, pipeline) for scan in scans])

    trials = trials_to_predict(pipeline, {}, None, survey)
    predicted = predict_all(pipeline, load_table(trials, pipeline.recipe))
    positions = np.concatenate([scan.positions for scan in table_scans(trials.scans)])
    in_given_order = predicted.iloc[np.argsort(positions)]
    return in_given_order[[*pipeline.columns, "dropped"]].set_axis(frame.index)


def _with_known_name(scan: Scan, pipeline: Pipeline) -> Scan:
    """Pandas reads the subject 01 as the number 1."""
    subject = pipeline.subject_named(scan.source.subject)
    return replace(scan, source=replace(scan.source, subject=subject))


def _as_table(frame: pd.DataFrame) -> Table:
    """As text, so that it is read just as a file is. Python writes a float without loss."""
    cells = frame.astype(object).where(frame.notna(), "").map(lambda cell: str(cell).strip())
    cells = cells.set_axis(range(frame.shape[1]), axis=1)
    cells = cells.set_axis(pd.RangeIndex(len(frame), name="row"))
    names = [str(name) for name in frame.columns]
    return table_of_columns(cells, _ORIGIN, names, names, units=[""] * len(names))
