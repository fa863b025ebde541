"""How often each p value falls under 0.05 on simulated tables in which the brain says nothing.

Run as `python -m benchmarks.false_positives [TABLES]`. A person has 60 trials. With folds, a linear
model is fitted to noise, and so the folds of a cross-validation truly train each other.
"""

import sys

import numpy as np
import pandas as pd
from scipy import signal

from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.confounds import ARTEFACTS, SINGLE_TRIALS, SLOW_STATE
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL, estimate
from rtlab.trials.artefacts import EYE_COLUMNS, MUSCLE_COLUMNS

TABLES = 1000
TRIALS = 60
FOLDS = 5
NOISE_INPUTS = 100
VAL_FRACTION = 0.2
MISS_CHANCE = 0.15
BLOCK_TRIALS = 10
SCATTER_MS = 15  # the SD of the people's effects, for each SD of the score's noise
# The number of people, and what their tables hold.
DESIGNS = (
    (10, ()),
    (10, ("conditions",)),
    (10, ("folds",)),
    (10, ("conditions", "folds")),
    (10, ("scatter",)),
    (10, ("walks",)),
    (1, ("walks",)),
)


def person(rng: np.random.Generator, subject: int, holds: tuple[str, ...]) -> pd.DataFrame:
    """Score and RT share a level, a drift and the foreperiod.

    With "conditions" they also share a cue, a block and misses. With "walks" each has a random walk
    of its own. With "scatter" the person has an effect, whose mean over people is 0.
    """
    onset_s = np.linspace(0, 1, TRIALS)
    wait_s = rng.uniform(1, 3, TRIALS)
    shared_ms = rng.normal(0, 80) + rng.normal(0, 80) * onset_s + rng.normal(0, 20) * wait_s
    facts: dict[str, np.ndarray] = {"previous_outcome": np.zeros(TRIALS, bool)}
    if "conditions" in holds:
        facts["previous_outcome"] = rng.random(TRIALS) < MISS_CHANCE
        facts["design:cue"] = rng.integers(2, size=TRIALS)
        facts["design:block"] = np.repeat(
            rng.integers(2, size=TRIALS // BLOCK_TRIALS), BLOCK_TRIALS
        )
        shared_ms += 60 * np.sum(list(facts.values()), axis=0)

    rt_noise, score_noise = signal.lfilter([1], [1, -0.4], rng.standard_normal((2, TRIALS)))
    rt_ms = 400 + shared_ms + 50 * np.exp(0.5 * rt_noise)
    if "scatter" in holds:
        rt_ms += rng.normal(0, SCATTER_MS) * score_noise
    if "walks" in holds:
        rt_ms += 15 * rng.standard_normal(TRIALS).cumsum()
        score_noise += 0.5 * rng.standard_normal(TRIALS).cumsum()
    indices = {name: rng.standard_normal(TRIALS) for name in [*EYE_COLUMNS, *MUSCLE_COLUMNS]}
    columns = {
        "subject": subject,
        "recording": subject,
        "fold": subject % FOLDS,
        "onset_s": onset_s,
        "wait_s": wait_s,
        "rt_ms": rt_ms,
        "previous_rt_ms": np.concatenate([[np.nan], rt_ms[:-1]]),
        "eeg_score": shared_ms + 20 * score_noise,
    }
    return pd.DataFrame(columns | facts | indices)


def cross_validated(rng: np.random.Generator, frame: pd.DataFrame) -> pd.DataFrame:
    """In place of the score, what a model of noise learns from the other folds' training trials."""
    inputs = rng.standard_normal((len(frame), NOISE_INPUTS))
    outcome = Adjustment.of(frame, SINGLE_TRIALS).outcome
    score = np.zeros(len(frame))
    for fold in range(FOLDS):
        is_test = (frame["fold"] == fold).to_numpy()
        is_train = ~is_test & (rng.random(len(frame)) > VAL_FRACTION)
        score[is_test] = inputs[is_test] @ (outcome[is_train] @ inputs[is_train])
    return frame.assign(eeg_score=score)


def false_claims(seed: int, people: int, holds: tuple[str, ...]) -> list[bool]:
    """Whether each test passes, and whether the interval of `r_partial` leaves out 0."""
    rng = np.random.default_rng([seed, DESIGNS.index((people, holds))])
    frame = pd.concat([person(rng, subject, holds) for subject in range(people)], ignore_index=True)
    overlap = 0.0
    if "folds" in holds:
        frame = cross_validated(rng, frame)
        overlap = 1 - VAL_FRACTION
    adjustment = Adjustment.of(frame, SINGLE_TRIALS)
    effect = estimate(adjustment, overlap)
    return [
        effect.is_significant,
        estimate(adjustment.with_steps(ARTEFACTS), overlap).is_significant,
        effect.p_people < SIGNIFICANCE_LEVEL,
        effect.passes_both_tests,
        estimate(Adjustment.of(frame, SLOW_STATE), overlap).passes_both_tests,
        not effect.low <= 0 <= effect.high,
    ]


def main() -> None:
    """Print a Markdown table."""
    tables = int(sys.argv[1]) if sys.argv[1:] else TABLES
    tests = "`p_value` | `p_clean` | `p_people` | Both | `p_state` | Interval leaves out 0"
    print(f"| People | With | {tests} |\n{'|---' * 8}|")
    for people, holds in DESIGNS:
        claims = [false_claims(seed, people, holds) for seed in range(tables)]
        shares = " | ".join(f"{share:.1%}" for share in np.mean(claims, axis=0))
        print(f"| {people} | {', '.join(holds)} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
