import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rtlab.evaluation.comparison import ScoredRun, compare
from rtlab.evaluation.many_verdicts import corrected_verdicts, verdict_notes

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
    assert any("Not scored on the same" in note for note in comparison.notes)


def judged_run(model, p, p_clean=np.nan, seed=0):
    run = scored_run(model, seed, val=-p, test=0.1)
    verdict = float(np.fmax(p, p_clean) < 0.05)
    run.metrics.update(
        {"test/p_value": p, "test/p_clean": p_clean, "verdict/eeg_predicts": verdict}
    )
    return run


def test_verdicts_are_corrected_for_all_rows_with_those_stored_without_one():
    stored = judged_run("stored", 0.002)
    del stored.metrics["verdict/eeg_predicts"], stored.metrics["test/p_clean"]
    runs = [
        judged_run("muscle", 0.0001, p_clean=0.4),
        judged_run("strong", 0.001, p_clean=0.0005),
        stored,
        judged_run("lucky", 0.03),
    ]
    comparison = compare(runs, "val/r_partial")
    table = comparison.table
    assert table["p_corrected"].tolist() == pytest.approx([0.4, 4 * 0.001, 3 * 0.002, 2 * 0.03])
    assert table["verdict_corrected"].tolist() == ["no", "yes", "no verdict", "no"]
    assert "Rank 4: a run says yes on its own" in comparison.notes[-2]
    assert "Rank 3: no verdict is stored" in comparison.notes[-1]


@pytest.mark.parametrize(
    ("p_values", "p_corrected", "verdict"),
    [
        ([0.04], 0.04, "yes"),
        ([0.0001, 0.3, 0.6], 0.45, "no"),
        ([0.01, 0.02, 0.6], 0.03, "yes"),
        ([0.06] * 10, 0.1, "no"),
    ],
)
def test_seeds_are_one_test_that_most_of_them_must_pass(p_values, p_corrected, verdict):
    runs = [judged_run("a", p, seed=seed) for seed, p in enumerate(p_values)]
    (row,) = compare(runs, "val/r_partial").table.to_dict("records")
    assert row["p_corrected"] == pytest.approx(p_corrected)
    assert row["verdict_corrected"] == verdict


def test_the_least_p_value_among_too_many_rows_is_not_a_no():
    strongest = {"test/p_value": 0.0001, "verdict/eeg_predicts": 1}
    null = {"test/p_value": 0.5, "verdict/eeg_predicts": 0}
    table = corrected_verdicts([[strongest]] + [[null]] * 500)
    assert table["verdict_corrected"][:2].tolist() == ["no verdict", "no"]
    notes = verdict_notes(table.assign(rank=table.index + 1))
    assert "Rank 1: a p value is never under 0.0001" in notes[-1]
