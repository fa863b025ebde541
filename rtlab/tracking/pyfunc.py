"""A model folder as an MLflow pyfunc model. Saved folders name this module, so it keeps its name and place."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.files import write_text
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.predictor import Predictor
from rtlab.predictor.storage import load_pipeline
from rtlab.tracking.run import versions


def write_flavor(pipeline: Pipeline, folder: Path, run_id: str) -> None:
    from mlflow.models import Model, ModelSignature
    from mlflow.types import ParamSchema, ParamSpec, Schema, TensorSpec

    recipe, known = pipeline.recipe, versions()
    signature = ModelSignature(
        Schema([TensorSpec(np.dtype("float64"), (-1, -1, -1))]),
        params=ParamSchema(
            [
                ParamSpec("sfreq", "double", float(recipe.sfreq)),
                ParamSpec("channels", "string", [*recipe.channels], (-1,)),
            ]
        ),
    )
    model = Model(
        artifact_path="model",
        run_id=run_id,
        signature=signature,
        metadata={"simulated": pipeline.simulated},
    )
    model.add_flavor("python_function", loader_module=__name__, python_version=known["python"])
    write_text(folder / "MLmodel", model.to_yaml())


class _Served:
    def __init__(self, predictor: Predictor) -> None:
        self.predictor = predictor

    def predict(
        self, model_input: np.ndarray, params: dict[str, Any] | None = None
    ) -> pd.DataFrame:
        return self.predictor.predict(model_input, **(params or {}))


def _load_pyfunc(path: str) -> _Served:
    return _Served(Predictor(load_pipeline(Path(path))))
