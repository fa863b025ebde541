"""The files that make a model folder an MLflow model: signature, example and environment."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.files import write_text
from rtlab.predictor.pipeline import Pipeline
from rtlab.tracking.environment import write_environment

_ANY_LENGTH = -1  # MLflow's mark for an axis whose length is free
_EXAMPLE_WAIT_S = 2.0  # for a model that reads each trial's whole wait
_UV_PER_V = 1e6


def write_flavor(pipeline: Pipeline, folder: Path, run_id: str) -> None:
    """Add to a model folder what MLflow needs to load and serve it."""
    from mlflow.models import Model

    model = Model(
        artifact_path="model",
        run_id=run_id,
        signature=_signature(pipeline),
        metadata={
            "simulated": pipeline.simulated,
            "input": "(trials, channels, samples) in volts, as floats of any precision",
        },
    )
    if pipeline.recipe.preprocess.name != "paper":  # that takes whole recordings only
        model.saved_input_example_info = _write_example(_example_windows(pipeline), folder)
    model.add_flavor("python_function", **write_environment(pipeline, folder))
    write_text(folder / "MLmodel", model.to_yaml())


def _signature(pipeline: Pipeline) -> Any:
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema, TensorSpec

    # A tensor of float64 would refuse float32, and the other way round. This is MLflow's
    # signature for a list of arrays, which takes both; the Predictor checks their shape.
    windows = TensorSpec(np.dtype(object), (_ANY_LENGTH,))

    outputs = []
    for column in pipeline.columns:
        kind = "string" if column == "predicted_class" else "double"
        outputs.append(ColSpec(kind, column, required=False))  # a dropped window has none
    outputs.append(ColSpec("string", "dropped"))

    recipe = pipeline.recipe
    sfreq = ParamSpec("sfreq", "double", float(recipe.sfreq))
    channels = ParamSpec("channels", "string", list(recipe.channels), (_ANY_LENGTH,))
    return ModelSignature(Schema([windows]), Schema(outputs), ParamSchema([sfreq, channels]))


def _example_windows(pipeline: Pipeline) -> np.ndarray:
    """One window of noise, a little smaller than those of training. It is nobody's EEG."""
    recipe = pipeline.recipe
    lead_s = pipeline.settings.data.lead_s
    window_s = _EXAMPLE_WAIT_S if recipe.window_s == "wait" else recipe.window_s
    samples = math.ceil(window_s * recipe.sfreq) + math.ceil(lead_s * recipe.sfreq)

    # Values of one digit keep the file small.
    digits = np.random.default_rng(0).integers(-4, 5, (1, len(recipe.channels), samples))
    decimals = math.ceil(-math.log10(pipeline.swing_uv / _UV_PER_V)) + 1
    return digits / 10**decimals


def _write_example(windows: np.ndarray, folder: Path) -> dict[str, str]:
    """Write the example as an array and as a request, and return MLmodel's entry for them."""
    array = json.dumps(windows.tolist(), separators=(",", ":"))
    write_text(folder / "input_example.json", array)
    write_text(folder / "serving_input_example.json", f'{{"inputs":{array}}}')
    return {
        "type": "ndarray",
        "artifact_path": "input_example.json",
        "serving_input_path": "serving_input_example.json",
    }
