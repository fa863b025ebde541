"""Predict reaction time from the EEG before the stimulus.

The names in `__all__` are public. Every other module and name is private.
"""

import os
from importlib import import_module
from typing import Any

__version__ = "1.0.0"

# torch's threads would spin while they wait for each other. Beside other work, they then spend
# their turn on a core waiting for a thread that has none. OpenMP reads this as torch is imported.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")

# glibc hands freed memory back to the system beyond twice the largest block freed so far, and the
# next trial's arrays then fault it in again, page by page: half the time of the hand-made features.
# Freeing one block, never touched, raises that limit. See M_MMAP_THRESHOLD in `man mallopt`.
_LARGE_BLOCK_BYTES = 30_000_000  # glibc heeds up to 32 MiB
bytes(_LARGE_BLOCK_BYTES)

# Imported on first use, so that `rtlab --help` loads no heavy library.
_HOMES = {
    "Arrays": "rtlab.io.recordings.arrays",
    "FitContext": "rtlab.models.contract",
    "Model": "rtlab.models.contract",
    "Network": "rtlab.models.networks.network",
    "Part": "rtlab.models.contract",
    "Predictor": "rtlab.predictor.predictor",
    "Result": "rtlab.cli.commands.train",
    "UserError": "rtlab.errors",
    "analyze": "rtlab.cli.api",
    "load": "rtlab.cli.api",
    "train": "rtlab.cli.api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtlab' has no attribute {name!r}")
    module = import_module(_HOMES[name])
    return getattr(module, name)
