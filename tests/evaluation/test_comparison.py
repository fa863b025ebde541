import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rtlab.evaluation.comparison import ScoredRun, compare

SUBJECT_FACTORS = np.linspace(1, 2, 8)


def scored_run(model, seed, val, test, trials="same"):
    settings = {"model.name": model, "seed": seed}
    metrics = {"val/r_partial": val, "test/r_partial": test}
    subjects = pd.DataFrame({"subject": list("abcdefgh"), "r_partial": test * SUBJECT_FACTORS})
    return ScoredRun(settings, metrics, subjects, trials, label=model)


def test_runs_rank_on_validation_with_seeds_averaged_and_a_paired_test():
    runs = [
        scored_run("a", seed=0, val=0.1, test=0.9),
        scored_run("a", seed=1, val=0.3, test=0.9),
        scored_run("b", seed=0, val=0.4, test=0.1),
        scored_run("c", seed=0, val=0.0, test=0.1, trials="other"),
    ]
    comparison = compare(runs, "val/r_partial")
    table = comparison.table
    assert table["name"].tolist() == ["b", "a", "c"]
    assert table["val/r_partial"][1] == pytest.approx(0.2)

    uncorrected_p = stats.ttest_1samp(SUBJECT_FACTORS, 0).pvalue
    assert table["p_vs_first"][1] == pytest.approx(2 * uncorrected_p)
    assert table["same_trials"].tolist() == [True, True, False]
    assert "Not scored on the same" in comparison.notes[-1]
