from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rtlab.evaluation.comparison import ScoredRun, compare_runs
from rtlab.evaluation.many_verdicts import corrected_verdicts, least_p, verdict_notes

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
    comparison = compare_runs(runs, "val/r_partial")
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
    comparison = compare_runs(runs, "val/r_partial")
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
    (row,) = compare_runs(runs, "val/r_partial").table.to_dict("records")
    assert row["p_corrected"] == pytest.approx(p_corrected)
    assert row["verdict_corrected"] == verdict


def test_the_least_p_value_among_too_many_rows_is_not_a_no():
    strongest = {"test/p_value": 0.0001, "verdict/eeg_predicts": 1}
    null = {"test/p_value": 0.5, "verdict/eeg_predicts": 0}
    table = corrected_verdicts([[strongest]] + [[null]] * 500)
    assert table["verdict_corrected"][:2].tolist() == ["no verdict", "no"]
    notes = verdict_notes(table.assign(rank=table.index + 1))
    assert "Rank 1: even the least p value" in notes[-1]


@pytest.mark.parametrize(("trials", "verdict"), [([57], "no verdict"), ([57, 57], "no")])
def test_few_test_trials_put_a_corrected_yes_out_of_reach(trials, verdict):
    """One recording of 57 trials has 57 shifts, and 3 / 57 is over 0.05."""
    metrics = {"test/p_value": 0.02, "verdict/eeg_predicts": 1, "least_p": least_p(trials)}
    assert set(corrected_verdicts([[metrics]] * 3)["verdict_corrected"]) == {verdict}


def test_versions_of_the_statistics_are_neither_averaged_nor_tested_against_each_other():
    old, new = judged_run("a", 0.001, seed=0), judged_run("a", 0.002, seed=1)
    old.metrics.update({"test/p_people": 0.3})
    new.metrics.update({"test/p_people": 0.3, "statistics/version": 2})
    comparison = compare_runs([old, new], "val/r_partial")
    table = comparison.table
    assert table["statistics"].tolist() == [1, 2]
    assert table["p_vs_first"].isna().all()
    assert table["p_corrected"].tolist() == pytest.approx([2 * 0.001, 0.3])
    assert any("Rank 1: an earlier rtlab scored these" in note for note in comparison.notes)


def test_a_search_is_named_by_every_setting_that_it_varied():
    runs = [scored_run("net", 0, val=-number, test=0) for number in range(2)]
    for run, (lr, dropout) in zip(runs, [(0.1, 0.5), (0.2, 0.3)], strict=True):
        run.settings.update({"model.lr": lr, "model.dropout": dropout, "model.width": 8})
    names = compare_runs([*runs, scored_run("ridge", 0, -2, 0)], "val/r_partial").table["name"]
    assert names.tolist() == [
        "net model.dropout=0.5 model.lr=0.1",
        "net model.dropout=0.3 model.lr=0.2",
        "ridge",
    ]


def test_a_users_metric_ranks_in_its_own_direction():
    runs = [scored_run(model, 0, 0, 0) for model in "ab"]
    for run, loss in zip(runs, (2.0, 1.0), strict=True):
        run.settings["metrics.own.greater_is_better"] = False
        run.metrics.update({"val/own": loss, "test/own": loss})
    assert compare_runs(runs, "val/own").table["test/own"].tolist() == [1, 2]


def run_on(path, model, val, scores):
    """Each dataset has its own marker, and calls its people sub-0, sub-1 and so on."""
    settings = {"model.name": model, "seed": 0, "data.path": path, "data.stimulus": path}
    subjects = pd.DataFrame({"subject": [f"sub-{n}" for n in range(len(scores))]})
    metrics = {"val/r_partial": val, "test/r_partial": np.mean(scores)}
    return ScoredRun(settings, metrics, subjects.assign(r_partial=scores), path, model)


def test_people_of_two_datasets_are_never_paired():
    runs = [run_on("/a/eeg", "ridge", 1, [1, 2, 3.1]), run_on("/b/eeg", "ridge", 0, [0, 1, 2])]
    comparison = compare_runs(runs, "val/r_partial")
    assert comparison.table["dataset"].tolist() == ["a/eeg", "b/eeg"]
    assert comparison.table["p_vs_first"].isna().all()
    assert comparison.by_dataset["p_combined"].isna().all()


def test_a_copy_of_a_dataset_is_the_same_dataset():
    copy = replace(run_on("/moved/eeg", "svm", 0, [0, 1, 2]), trials="/a/eeg")
    comparison = compare_runs([run_on("/a/eeg", "ridge", 1, [1, 2, 3.1]), copy], "val/r_partial")
    assert comparison.by_dataset is None
    assert comparison.table["p_vs_first"].notna().tolist() == [False, True]


def test_models_by_datasets_agree_with_scipy():
    rng = np.random.default_rng(0)
    # The svm wins on validation and on test in the last dataset only.
    designs = {"/x": (6, 0.2), "/y": (15, 0.1), "/z": (9, -0.1)}
    runs, one_sided, two_sided = [], [], []
    for path, (people, gain) in designs.items():
        ridge, svm = rng.normal(gain, 0.1, people), rng.normal(0, 0.1, people)
        runs += [run_on(path, "svm", 0, svm), run_on(path, "ridge", gain, ridge)]
        one_sided.append(stats.ttest_rel(ridge, svm, alternative="greater").pvalue)
        two_sided.append(stats.ttest_rel(ridge, svm).pvalue)
    weights = np.sqrt([people for people, _ in designs.values()])
    combined = stats.combine_pvalues(one_sided, "stouffer", weights).pvalue

    comparison = compare_runs(runs, "val/r_partial")
    assert comparison.best == "ridge"
    assert comparison.table["name"].tolist() == ["ridge", "svm"] * 2 + ["svm", "ridge"]
    svm_rows = comparison.by_dataset.query("name == 'svm'")
    assert svm_rows["p_vs_best"].tolist() == pytest.approx(two_sided)
    assert svm_rows["p_combined"].iloc[0] == pytest.approx(2 * min(combined, 1 - combined))
