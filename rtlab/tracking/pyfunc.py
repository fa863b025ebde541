"""A model folder as MLflow loads and serves it.

Saved folders name this module, so it keeps its name and place.
"""

from pathlib import Path
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.protos.databricks_pb2 import INVALID_PARAMETER_VALUE

from rtlab.errors import UserError
from rtlab.predictor.predictor import Predictor
from rtlab.predictor.storage import load_pipeline


class _Predictions(pd.DataFrame):
    """A table that MLflow's server turns into valid JSON, which has null but no NaN."""

    def to_dict(self, *arguments: Any, **keywords: Any) -> Any:
        with_none = pd.DataFrame(self).astype(object).where(self.notna(), None)
        return with_none.to_dict(*arguments, **keywords)


class _RefusedInputError(MlflowException, UserError):
    """MLflow's server passes on the message of its own errors only."""


class _ServedPredictor:
    """A Predictor with the method and the argument names that MLflow calls."""

    def __init__(self, predictor: Predictor) -> None:
        self.predictor = predictor

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """A row for each window of (trials, channels, samples) volts, or each row of a table.

        `params` may give the windows' `sfreq` in Hz and `channels`.
        """
        keywords = params or {}
        try:
            return _Predictions(self.predictor.predict(model_input, **keywords))
        except UserError as error:
            raise _RefusedInputError(str(error), INVALID_PARAMETER_VALUE) from None


def _load_pyfunc(path: str) -> _ServedPredictor:
    """MLflow calls this by name. It has run the folder's `code/` by then, so that is trusted."""
    pipeline = load_pipeline(Path(path), trust_code=True)
    return _ServedPredictor(Predictor(pipeline))
