"""The files that make a model folder an MLflow model: signature, example and environment."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.io.recordings.units import UV_PER_V
from rtlab.predictor.pipeline import Pipeline
from rtlab.runtime.files import write_text
from rtlab.tracking.environment import write_environment
from rtlab.tracking.store import set_mlflow_defaults

_ANY_LENGTH = -1  # MLflow's mark for an axis whose length is free
_EXAMPLE_WAIT_S = 2.0  # for a model that reads each trial's whole wait


@dataclass(frozen=True)
class _Input:
    """What a model takes: in words, as MLflow's `Schema` and `ParamSchema`, and as an example.

    `example` is in the form of a request's JSON: a nested list, or `columns` and `data`.
    """

    description: str
    schema: Any
    params: Any
    example: list[Any] | dict[str, Any] | None


def write_flavor(pipeline: Pipeline, folder: Path, run_id: str) -> None:
    """Add to a model folder what MLflow needs to load and serve it."""
    set_mlflow_defaults()
    from mlflow.models import Model, ModelSignature

    reads_signal = pipeline.recipe.representation.reads_signal
    taken = _window_input(pipeline) if reads_signal else _table_input(pipeline)
    model = Model(
        artifact_path="model",
        run_id=run_id,
        signature=ModelSignature(taken.schema, _output_schema(pipeline), taken.params),
        metadata={"simulated": pipeline.simulated, "input": taken.description},
    )
    if taken.example is not None:
        model.saved_input_example_info = _write_example(taken.example, folder)
    model.add_flavor("python_function", **write_environment(pipeline, folder))
    write_text(folder / "MLmodel", model.to_yaml())


def _window_input(pipeline: Pipeline) -> _Input:
    from mlflow.types import ParamSchema, ParamSpec, Schema, TensorSpec

    # A tensor of float64 would refuse float32, and the other way round. This is MLflow's
    # signature for a list of arrays, which takes both; the Predictor checks their shape.
    windows = TensorSpec(np.dtype(object), (_ANY_LENGTH,))

    recipe = pipeline.recipe
    sfreq = ParamSpec("sfreq", "double", float(recipe.sfreq))
    channels = ParamSpec("channels", "string", list(recipe.channels), (_ANY_LENGTH,))
    takes_windows = recipe.preprocess.is_causal  # else it cleans whole recordings
    return _Input(
        description="(trials, channels, samples) in volts, as floats of any precision",
        schema=Schema([windows]),
        params=ParamSchema([sfreq, channels]),
        example=_example_windows(pipeline).tolist() if takes_windows else None,
    )


def _table_input(pipeline: Pipeline) -> _Input:
    from mlflow.types import ColSpec, Schema
    from mlflow.types.schema import AnyType

    recipe = pipeline.recipe
    features = list(recipe.channels)
    # A column of doubles would refuse integers; the Predictor checks the cells.
    schema = Schema([ColSpec(AnyType(), feature) for feature in features])
    # These also read the subjects, and MLflow drops what a schema lacks.
    if pipeline.history or pipeline.personal_subjects:
        schema = None
    row = [recipe.levels[name][0] if name in recipe.levels else 1.0 for name in features]
    return _Input(
        description="a table with a row a trial, and the columns of training",
        schema=schema,
        params=None,
        example={"columns": features, "data": [row]},
    )


def _output_schema(pipeline: Pipeline) -> Any:
    from mlflow.types import ColSpec, Schema

    columns = []
    for name in pipeline.columns:
        kind = "string" if name == "predicted_class" else "double"
        columns.append(ColSpec(kind, name, required=False))  # a dropped window has none
    return Schema([*columns, ColSpec("string", "dropped")])


def _example_windows(pipeline: Pipeline) -> np.ndarray:
    """One window of noise, a little smaller than those of training. It is nobody's EEG."""
    recipe = pipeline.recipe
    lead_s = pipeline.settings.data.lead_s
    window_s = _EXAMPLE_WAIT_S if recipe.window_s == "wait" else recipe.window_s
    samples = math.ceil(window_s * recipe.sfreq) + math.ceil(lead_s * recipe.sfreq)

    # Values of one digit keep the file small.
    digits = np.random.default_rng(0).integers(-4, 5, (1, len(recipe.channels), samples))
    decimals = math.ceil(-math.log10(pipeline.ptp_uv / UV_PER_V)) + 1
    return digits / 10**decimals


def _write_example(example: list[Any] | dict[str, Any], folder: Path) -> dict[str, str]:
    """Write the example by itself and as a request, and return MLmodel's entry for them."""
    entry = {
        "artifact_path": "input_example.json",
        "serving_input_path": "serving_input_example.json",
    }
    if isinstance(example, dict):
        entry |= {"type": "dataframe", "pandas_orient": "split"}
        request_key = "dataframe_split"
    else:
        entry |= {"type": "ndarray"}
        request_key = "inputs"

    text = json.dumps(example, separators=(",", ":"))
    write_text(folder / entry["artifact_path"], text)
    write_text(folder / entry["serving_input_path"], f'{{"{request_key}":{text}}}')
    return entry
