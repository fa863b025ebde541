"""How often `contrast/p_value` falls under 0.05 on simulated tables with no true difference.

Run as `python -m benchmarks.contrast_false_positives [TABLES]`. Twelve people have two sessions.
The score comes from five folds of people, so that the folds train each other.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.false_positives import VAL_FRACTION, cross_validated, person
from rtlab.evaluation.contrast import contrast
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL

TABLES = 500
PEOPLE = 12
PATIENTS = 5


def p_values(seed: int) -> dict[str, float]:
    """Of a session, a group and a moderator, none of which changes the effect."""
    rng = np.random.default_rng(seed)
    recordings = [
        person(rng, subject, ()).assign(session=session, recording=f"{subject}/{session}")
        for subject in range(PEOPLE)
        for session in (1, 2)
    ]
    frame = cross_validated(rng, pd.concat(recordings, ignore_index=True))
    columns = {
        "session": frame["session"],
        "group": pd.Series((rng.permutation(PEOPLE) < PATIENTS)[frame["subject"]].astype(str)),
        "age": pd.Series(rng.uniform(20, 70, PEOPLE)[frame["subject"]]),
    }
    return {
        name: contrast(frame, values, 1 - VAL_FRACTION).metrics["contrast/p_value"]
        for name, values in columns.items()
    }


def main() -> None:
    """Print each column's share of significant tables."""
    tables = int(sys.argv[1]) if sys.argv[1:] else TABLES
    results = pd.DataFrame([p_values(seed) for seed in range(tables)])
    for name, share in (results < SIGNIFICANCE_LEVEL).mean().items():
        print(f"contrast={name}: {share:.1%} of {tables} tables")


if __name__ == "__main__":
    main()
