"""The versions that a run is tagged with."""

import platform
from functools import cache
from importlib import metadata

import rtlab
from rtlab.runtime.files import code_version

# Those whose version could change a result.
_LIBRARIES = (
    "torch",
    "pytorch-lightning",
    "scikit-learn",
    "mne",
    "pyriemann",
    "numpy",
    "scipy",
    "mlflow",
)


@cache
def versions() -> dict[str, str]:
    """The versions of rtlab, of Python and of the libraries, and a hash of rtlab's code."""
    by_name = {
        "rtlab": rtlab.__version__,
        "code": code_version(),
        "python": platform.python_version(),
    }
    for library in _LIBRARIES:
        by_name[library] = metadata.version(library)
    return by_name
