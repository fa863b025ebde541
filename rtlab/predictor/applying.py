"""Apply a pipeline to recordings other than those it was fitted on."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.parse import build, plain
from rtlab.config.schema import Data
from rtlab.errors import UserError
from rtlab.predictor.pipeline import Pipeline
from rtlab.recordings.simulator import with_simulated_markers
from rtlab.representations.dataset import Dataset
from rtlab.trials.pairing import at_times
from rtlab.trials.scan import Survey
from rtlab.trials.trials import Trials, make_trials

_RT_KEYS = ("response", "rt_column", "rt_unit", "filter")
MAX_WINDOWS = 2_000_000
_OTHER_UNIT = 200


def inherited_data(pipeline: Pipeline, given: Mapping[str, Any]) -> Data:
    """The `given` data settings, with the model's window and limits, and its markers unless `stimulus` is given."""
    if fixed := given.keys() & {"window_s", "channels"}:
        raise UserError(
            f"data.{min(fixed)} belongs to the model, and cannot be changed after training."
        )
    trained = pipeline.settings.data
    trained = trained if trained.path else with_simulated_markers(trained)
    keys = ["rt_min_ms", "rt_max_ms", "reject_uv"]
    if "stimulus" not in given:
        keys += [
            "start",
            "stimulus",
            *(() if given.keys() & {"response", "rt_column"} else _RT_KEYS),
        ]
    data = build(Data, plain(trained, keys) | dict(given) | {"window_s": pipeline.recipe.window_s})
    if data.window_s == "wait" and not data.start and data.path:
        raise UserError(
            "This model reads each wait from its start marker (data.window_s=wait). Add data.start=MARKER."
        )
    return data


def trials_to_predict(
    pipeline: Pipeline,
    given: Mapping[str, Any],
    every_s: float | None,
    scan: Callable[[Data], Survey],
) -> Trials:
    """Windows every so many seconds, or at each stimulus. Inherited responses and starts may be absent."""
    data = inherited_data(pipeline, given)
    if every_s is not None:
        if not every_s > 0:
            raise UserError(f"every_s must be above 0, but is {every_s}.")
        if pipeline.recipe.window_s == "wait":
            raise UserError(
                "every_s needs a model with a fixed window, and this one has data.window_s=wait."
            )
        data = replace(
            data, rt_column=None, filter=None, log=None, start=None, stimulus=None, response=None
        )
        found = scan(data)
        if sum(own.n_samples / own.sfreq for own in found.scans) / every_s > MAX_WINDOWS:
            raise UserError(
                f"every_s={every_s:g} gives over {MAX_WINDOWS:,} windows, the limit. Raise it."
            )
        for own in found.scans:
            times = np.arange(every_s, own.n_samples / own.sfreq + 1e-9, every_s)
            own.pairing = at_times(times[times >= pipeline.recipe.window_s - 1e-9].round(9))
        return make_trials(found, data)
    if data.stimulus == ("*",) and "stimulus" not in given:
        raise UserError(
            "This model knows no name for its stimulus. Give that marker as stimulus, or give every_s."
        )
    blank: dict[str, Any] = {key: getattr(Data(), key) for key in _RT_KEYS if key not in given}
    unstarted: dict[str, Any] = (
        {} if "start" in given or data.window_s == "wait" else {"start": None}
    )
    candidates = list(
        dict.fromkeys([data, replace(data, **blank), replace(data, **blank | unstarted)])
    )
    for candidate in candidates[:-1]:
        try:
            return make_trials(scan(candidate), candidate)
        except UserError:
            continue
    return make_trials(scan(candidates[-1]), candidates[-1])


def check_scale(pipeline: Pipeline, swings_uv: pd.Series) -> None:
    """Refuse windows that are all so much larger or smaller than those of training that their unit must differ."""
    ratios = swings_uv[swings_uv > 0] / pipeline.swing_uv
    if ratios.min() > _OTHER_UNIT or ratios.max() < 1 / _OTHER_UNIT:
        raise UserError(
            f"The signal is {ratios.median():.2g} times as large as in training, so its unit must be wrong. Raw, "
            "Epochs and arrays must be in volts, as in MNE; for a file, mend its unit or set data.signal_unit."
        )


def predict_all(pipeline: Pipeline, dataset: Dataset) -> pd.DataFrame:
    """A row a window. Where there is no prediction, `dropped` says why."""
    table = dataset.table
    rows = np.flatnonzero((table["unusable"] == "") & (table["swing_uv"] > 0))
    check_scale(pipeline, table["swing_uv"].iloc[rows])
    predicted = pipeline.predict(dataset.windows, table, rows)[pipeline.columns]
    dropped = table["unusable"].mask(
        (table["unusable"] == "") & (table["swing_uv"] == 0), "flat signal"
    )
    return (
        table[["subject", "recording", "trial", "onset_s", "rt_ms"]]
        .join(predicted)
        .assign(dropped=dropped)
    )
