"""The built-in models.

`rtlab.models.NAME` is public as a `_target_`. A model's module is imported on first use, so that
a ridge regression never waits for torch.
"""

from importlib import import_module
from typing import Any

_MODULE_OF_MODEL = {
    "FCNN": "networks.papers",
    "CNN1D": "networks.papers",
    "CNN3D": "networks.papers",
    "EEGNet": "networks.eegnet",
    "Spatial": "networks.spatial",
    "TorchModel": "networks.adapters",
    "LightningModel": "networks.adapters",
    "Estimator": "classical.estimator",
    "Cascade": "cascade",
    "Linear": "classical.linear",
    "Ridge": "classical.ridge",
    "SGD": "classical.sgd",
    "SVM": "classical.svm",
    "Tree": "classical.trees",
    "RandomForest": "classical.trees",
    "ExtraTrees": "classical.trees",
    "Riemann": "classical.riemann",
    "Ensemble": "classical.ensemble",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF_MODEL:
        raise AttributeError(f"module 'rtlab.models' has no attribute {name!r}")
    module = import_module(f"rtlab.models.{_MODULE_OF_MODEL[name]}")
    return getattr(module, name)
