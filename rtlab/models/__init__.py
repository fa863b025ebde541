"""The built-in models. `rtlab.models.<Name>` is public as a `_target_`; each loads its library on first use."""

from importlib import import_module
from typing import Any

_HOMES = {
    **dict.fromkeys(["FCNN", "CNN1D", "CNN3D", "EEGNet"], "networks.architectures"),
    **dict.fromkeys(["Linear", "Ridge", "SGD", "SVM"], "classical.linear"),
    **dict.fromkeys(["Tree", "RandomForest", "ExtraTrees"], "classical.trees"),
    "Cascade": "staged",
    "Riemann": "classical.riemann",
    "Ensemble": "classical.ensemble",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtlab.models' has no attribute {name!r}")
    return getattr(import_module(f"rtlab.models.{_HOMES[name]}"), name)
