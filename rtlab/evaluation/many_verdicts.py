"""The verdicts of many runs, corrected for their number.

Of twenty settings that predict nothing, one is expected to say yes by chance. So the settings of
a comparison are one family of tests:

1. A run's p value is the larger of `test/p_value` and `test/p_clean`, as a yes needs both.
2. Seeds of one setting share their data. They count as one test, and more of them are not more
   evidence. Of k seeds, the j-th smallest p value is multiplied by k / j, where j is the smallest
   majority. This is Rüger's rule, which holds however the seeds depend on each other.
3. Holm's method corrects these for the number of settings.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rtlab.errors import counted, listing
from rtlab.evaluation.holm import holm
from rtlab.evaluation.p_value import NULL_DRAWS, SIGNIFICANCE_LEVEL

_VERDICT = "verdict/eeg_predicts"
_P_VALUES = ["test/p_value", "test/p_clean", "test/p_people"]
_RUN_METRICS = ["test/r_clean", *_P_VALUES, _VERDICT]
VERDICT_COLUMNS = [*_RUN_METRICS, "p_corrected", "verdict_corrected"]

_LEAST_P = 1 / (1 + NULL_DRAWS)

# The metrics of each seed of one setting.
Seeds = Sequence[Mapping[str, float]]


def corrected_verdicts(settings: Sequence[Seeds]) -> pd.DataFrame:
    """A row a setting, with VERDICT_COLUMNS.

    A p value is the median over the seeds, and another metric their mean. `verdict_corrected` is
    "yes", "no" or "no verdict". Runs that were stored without a verdict count as tests too.
    """
    runs = pd.DataFrame([metrics for seeds in settings for metrics in seeds])
    runs = runs.reindex(columns=_RUN_METRICS).astype(float)
    runs["p"] = runs[["test/p_value", "test/p_clean"]].max(axis=1)
    seed_counts = np.array([len(seeds) for seeds in settings])
    by_setting = runs.groupby(np.repeat(np.arange(len(settings)), seed_counts))

    table = by_setting[_RUN_METRICS].mean()
    table[_P_VALUES] = by_setting[_P_VALUES].median()

    p_of_majority = by_setting["p"].agg(_p_of_majority).to_numpy()
    majority = seed_counts // 2 + 1
    table["p_corrected"] = holm(p_of_majority * seed_counts / majority)

    # The first that holds decides. The correction can take a yes away, and never gives one.
    rules = [
        (by_setting[_VERDICT].count() < majority, "no verdict"),
        (by_setting[_VERDICT].sum() < majority, "no"),
        (table["p_corrected"] < SIGNIFICANCE_LEVEL, "yes"),
        # Among hundreds of settings even the least p value fails, however strong the effect.
        (np.isclose(p_of_majority, _LEAST_P), "no verdict"),
    ]
    table["verdict_corrected"] = pd.Series("no", table.index).case_when(rules)
    return table


def _p_of_majority(p_values: pd.Series) -> float:
    """The p value that most seeds reach. NaN unless most have one."""
    smallest_first = np.sort(p_values)  # NaN sorts last
    return float(smallest_first[len(p_values) // 2])


def verdict_notes(table: pd.DataFrame) -> list[str]:
    """What the correction did to a table with `rank` and VERDICT_COLUMNS, a paragraph each."""
    test_count = int(table["p_corrected"].count())
    notes = [
        f"{_VERDICT} is the share of a row's seeds that say yes on their own. verdict_corrected "
        "needs a yes from most seeds, and p_corrected under "
        f"{SIGNIFICANCE_LEVEL}: the larger of p_value and p_clean, with Holm's correction for "
        f"{counted(test_count, 'row')}. Runs that were left out are not corrected for."
    ]

    said_yes = table[_VERDICT] > 0
    overturned = table.loc[said_yes & (table["verdict_corrected"] == "no"), "rank"]
    if len(overturned):
        notes.append(
            f"Rank {listing(overturned)}: a run says yes on its own, "
            "but among this many runs that could be chance."
        )

    is_open = table["verdict_corrected"] == "no verdict"
    at_least_p = np.isclose(table["test/p_value"], _LEAST_P)
    fails = table["p_corrected"] >= SIGNIFICANCE_LEVEL
    out_of_reach = table.loc[said_yes & is_open & at_least_p & fails, "rank"]
    if len(out_of_reach):
        notes.append(
            f"Rank {listing(out_of_reach)}: a p value is never under {_LEAST_P:g}, which is too "
            "large for this many rows. Confirm the first on other recordings, with "
            "`rtlab evaluate`."
        )

    unjudged = table.loc[table[_VERDICT].isna(), "rank"]
    if len(unjudged):
        notes.append(
            f"Rank {listing(unjudged)}: no verdict is stored. Either the run's report says why, "
            "or an earlier rtlab made the run and it must be trained again to get one."
        )
    return notes
