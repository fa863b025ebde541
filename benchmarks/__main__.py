"""Prints a Markdown table.

Works in outputs/bench, which takes 27 GB and keeps the simulated cohorts for next time.
"""

import os
import sys
from pathlib import Path

from benchmarks import (
    analyses,
    cleaning,
    cohorts,
    dense,
    ensemble,
    epochs,
    files,
    growth,
    live,
    sharing,
    sweeps,
    windows,
)
from benchmarks.rows import HEADER

WORK_DIR = Path("outputs/bench")
BENCHMARKS = {
    "periodogram": windows.periodogram,
    "hand_made_features": windows.hand_made_features,
    "epoch": epochs.epoch,
    "files": files.files,
    "formats": files.formats,
    "cleaning": cleaning.cleaning,
    "ensemble": ensemble.ensemble,
    "recommended": ensemble.recommended,
    "dense_caps": dense.dense_caps,
    "regions": dense.regions,
    "large_cohort": dense.large_cohort,
    "sweep_job": sweeps.sweep_job,
    "disk": sweeps.disk,
    "cached_run": cohorts.cached_run,
    "busy": sharing.busy,
    "folds": sharing.folds,
    "searches": analyses.searches,
    "memory": cohorts.memory,
    "scaling": cohorts.scaling,
    "readers": growth.readers,
    "guards": growth.guards,
    "latency": live.latency,
}


def main(names: list[str]) -> None:
    """Run the named benchmarks, and print each row as soon as it is measured."""
    unknown = set(names) - set(BENCHMARKS)
    if unknown:
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")

    WORK_DIR.mkdir(parents=True, exist_ok=True)
    os.chdir(WORK_DIR)
    os.environ.pop("MLFLOW_TRACKING_URI", None)  # these runs must not reach the user's store

    print(HEADER)
    for name in names:
        for row in BENCHMARKS[name]():
            print(row.markdown(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(BENCHMARKS))
