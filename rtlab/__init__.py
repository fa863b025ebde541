"""Predict reaction time from the EEG before the stimulus.

The names in `__all__` are public. Every other module and name is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "1.0.0"

# A public name stands in three places: here for editors and type checkers, in `__all__`, and in
# `_MODULES`. It is imported on first use, so that `import rtlab` loads no library.
if TYPE_CHECKING:
    from rtlab.cli.api import analyze, load, read_trials, score, train
    from rtlab.cli.datamodule import TrialDataModule
    from rtlab.cli.results import Result
    from rtlab.cli.trials import Trials
    from rtlab.errors import UserError
    from rtlab.io.recordings.arrays import Arrays
    from rtlab.models.contract import FitContext, Model, Part
    from rtlab.models.networks.module import RTModule
    from rtlab.models.networks.network import Network
    from rtlab.predictor.predictor import Predictor

__all__ = [
    "Arrays",
    "FitContext",
    "Model",
    "Network",
    "Part",
    "Predictor",
    "RTModule",
    "Result",
    "TrialDataModule",
    "Trials",
    "UserError",
    "analyze",
    "load",
    "read_trials",
    "score",
    "train",
]

_MODULES = {
    "Arrays": "rtlab.io.recordings.arrays",
    "FitContext": "rtlab.models.contract",
    "Model": "rtlab.models.contract",
    "Network": "rtlab.models.networks.network",
    "Part": "rtlab.models.contract",
    "Predictor": "rtlab.predictor.predictor",
    "RTModule": "rtlab.models.networks.module",
    "Result": "rtlab.cli.results",
    "TrialDataModule": "rtlab.cli.datamodule",
    "Trials": "rtlab.cli.trials",
    "UserError": "rtlab.errors",
    "analyze": "rtlab.cli.api",
    "load": "rtlab.cli.api",
    "read_trials": "rtlab.cli.api",
    "score": "rtlab.cli.api",
    "train": "rtlab.cli.api",
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'rtlab' has no attribute {name!r}")
        return getattr(_import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
