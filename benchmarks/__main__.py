"""Prints a Markdown table. Works in outputs/bench, which takes 15 GB and keeps the simulated cohorts for next time."""

import os
import sys
from pathlib import Path

import rtlab.tracking  # noqa: F401  (turns MLflow's telemetry off)
from benchmarks import cohorts, epochs, windows

BENCHMARKS = (
    windows.periodogram, windows.hand_made_features, epochs.epoch,
    cohorts.files, cohorts.cached_run, cohorts.memory, cohorts.scaling, cohorts.latency,
)  # fmt: skip

if __name__ == "__main__":
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    Path("outputs/bench").mkdir(parents=True, exist_ok=True)
    os.chdir("outputs/bench")
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    print("| Work | Beside | rtlab | Peer | Result | Target | Met |\n" + "|---" * 7 + "|")
    for name in sys.argv[1:] or known:
        for row in known[name]():
            print(
                "|",
                " | ".join([*list(vars(row).values())[:-1], "yes" if row.met else "**no**"]),
                "|",
                flush=True,
            )
