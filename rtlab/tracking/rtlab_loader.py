"""Loads an rtlab model for MLflow. A copy lies in each model folder's `code/`, by `source.zip`.

The archive goes last on Python's path, so it is used only where rtlab is not installed. First on
the path it would hide the installed rtlab, of which it holds only the part that predicts.
"""

import sys
from pathlib import Path
from typing import Any

ARCHIVE = "source.zip"


def _load_pyfunc(path: str) -> Any:
    """MLflow calls this by name."""
    archive = str(Path(path, "code", ARCHIVE).absolute())
    if archive not in sys.path:
        sys.path.append(archive)

    from rtlab.tracking import pyfunc

    return pyfunc._load_pyfunc(path)
