"""`python -m tests.trials.designs N` counts the verdicts on N seeds of each design."""

import sys
from collections import Counter

from tests.trials.designs.common import DESIGNS
from tests.trials.designs.hard import HARD_DESIGNS
from tests.trials.designs.judge import verdict
from tests.trials.designs.session import simulate


def count_verdicts(designs, seeds):
    """Print a line for each design, and the totals."""
    totals = Counter()
    for design in designs:
        verdicts = {seed: verdict(simulate(design, seed)) for seed in seeds}
        wrong_seeds = [seed for seed in seeds if verdicts[seed].startswith("wrong")]
        print(design.__name__, dict(Counter(verdicts.values())), wrong_seeds, flush=True)
        totals.update(verdicts.values())
    print(dict(totals))


if __name__ == "__main__":
    for group in (DESIGNS, HARD_DESIGNS):
        count_verdicts(group, range(200, 200 + int(sys.argv[1])))
