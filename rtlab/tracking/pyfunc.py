"""A model folder as an MLflow pyfunc model.

Saved folders name this module, so it keeps its name and place.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.files import write_text
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.predictor import Predictor
from rtlab.predictor.storage import load_pipeline
from rtlab.tracking.run import versions

_ANY_LENGTH = -1  # MLflow's mark for an axis whose length is free


def write_flavor(pipeline: Pipeline, folder: Path, run_id: str) -> None:
    """Add the file MLmodel to a model folder, with which MLflow can load and serve it."""
    from mlflow.models import Model, ModelSignature
    from mlflow.types import ParamSchema, ParamSpec, Schema, TensorSpec

    recipe = pipeline.recipe
    windows = TensorSpec(np.dtype("float64"), (_ANY_LENGTH, _ANY_LENGTH, _ANY_LENGTH))
    sfreq = ParamSpec("sfreq", "double", float(recipe.sfreq))
    channels = ParamSpec("channels", "string", list(recipe.channels), (_ANY_LENGTH,))
    signature = ModelSignature(Schema([windows]), params=ParamSchema([sfreq, channels]))

    model = Model(
        artifact_path="model",
        run_id=run_id,
        signature=signature,
        metadata={"simulated": pipeline.simulated},
    )
    model.add_flavor(
        "python_function",
        loader_module=__name__,
        python_version=versions()["python"],
    )
    write_text(folder / "MLmodel", model.to_yaml())


class _ServedPredictor:
    """A Predictor with the method and the argument names that MLflow calls."""

    def __init__(self, predictor: Predictor) -> None:
        self.predictor = predictor

    def predict(
        self, model_input: np.ndarray, params: dict[str, Any] | None = None
    ) -> pd.DataFrame:
        """A row for each window of (trials, channels, samples) volts.

        `params` may give their `sfreq` in Hz and their `channels`.
        """
        keywords = params or {}
        return self.predictor.predict(model_input, **keywords)


def _load_pyfunc(path: str) -> _ServedPredictor:
    """MLflow calls this by name."""
    pipeline = load_pipeline(Path(path))
    return _ServedPredictor(Predictor(pipeline))
