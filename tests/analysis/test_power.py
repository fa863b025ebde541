"""`analysis=power`, against the textbook power of a correlation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rtlab
from rtlab.analysis.injection import EffectInjector, correlated_order, z_scores
from rtlab.analysis.power_curve import PowerCurve, rounded_up, textbook_r
from rtlab.analysis.study import Study
from rtlab.cli.composing import Composer
from rtlab.datamodules.splits import make_plan
from tests.helpers import MARKERS, dataset_of, make_raw, save


def textbook_power(r, trial_count):
    """One-sided, at 5%, by Fisher's z."""
    return stats.norm.sf(stats.norm.isf(0.05) - np.arctanh(r) * np.sqrt(trial_count - 3))


def test_the_textbook_needs_153_trials_for_an_r_of_a_fifth():
    assert textbook_r(153) == pytest.approx(0.2, abs=0.001)
    assert textbook_power(textbook_r(1000), 1000) == pytest.approx(0.8)


def test_an_extrapolated_count_keeps_two_digits_and_is_never_too_small():
    counts = [0.2, 17.1, 99.5, 160, 161.8, 25_893]
    assert [rounded_up(count) for count in counts] == [1, 18, 100, 160, 170, 26_000]


@pytest.mark.parametrize("r", [0, 0.1, 0.2])
def test_a_dealt_effect_is_found_as_often_as_the_textbook_says(r):
    """The measure starts as the outcome itself, a relation that the dealing must break."""
    rng = np.random.default_rng(0)
    outcome = z_scores(rng.standard_normal(150))
    dealt = np.array([outcome[correlated_order(outcome, outcome, r, rng)] for _ in range(1000)])
    p_values = stats.pearsonr(
        *np.broadcast_arrays(dealt, outcome), alternative="greater", axis=1
    ).pvalue
    expected = textbook_power(r, 150)
    three_errors = 3 * np.sqrt(expected * (1 - expected) / 1000)
    assert np.mean(p_values < 0.05) == pytest.approx(expected, abs=three_errors)


@pytest.mark.parametrize("r", [0, 0.15])
def test_the_size_holds_for_a_rare_text_and_rare_lapses(r):
    rng = np.random.default_rng(0)
    lapses = z_scores((rng.random(400) < 0.3).astype(float))
    dealt = np.array([lapses[correlated_order(lapses, lapses, r, rng)] for _ in range(300)])
    assert np.mean(dealt * lapses) == pytest.approx(r, abs=0.015)


def test_the_curve_recovers_the_textbooks_smallest_effect():
    r = np.array([0.045, 0.07, 0.1, 0.15])
    found = np.round(200 * textbook_power(r, 600))
    curve = PowerCurve.fit(r, found, np.full(4, 200))
    assert curve.smallest_r == pytest.approx(textbook_r(600), rel=0.05)
    assert curve.low < textbook_r(600) < curve.high


def test_an_effect_is_planted_in_the_named_band_and_channel():
    path = save(make_raw(200, sfreq=100, channels=["Fp1", "Pz"]), "a_raw.fif")
    dataset = dataset_of(path, **MARKERS)
    settings = Composer().settings(["cache_dir=cache"])
    injector = EffectInjector.of(Study(dataset, make_plan(dataset.table, settings), settings))
    injected = injector.inject(0.7, np.random.default_rng(0))

    band, channel = injected.measure.split(" at ")
    recipe, x = dataset.recipe.only_channels(injected.study.dataset.x, [channel])
    log_power = np.log(np.sum(10 ** recipe.only_band(x, band), axis=(1, 2)))
    assert stats.pearsonr(log_power, injector.outcome).statistic == pytest.approx(
        injected.r, abs=0.05
    )
    assert injected.r == pytest.approx(0.7, abs=0.1)

    # Every window is there once, and still has its own indices of the eyes.
    def windows_with_eyes(of):
        return sorted(zip(of.x[:, 0, 0], of.artefacts["eye_power_0"], strict=True))

    assert windows_with_eyes(injected.study.dataset) == windows_with_eyes(dataset)


def write_table(subjects, trials):
    """`alpha` gives the RT away."""
    rng = np.random.default_rng(0)
    rt_ms = rng.normal(450, 50, subjects * trials)
    names = np.repeat([f"s{number}" for number in range(subjects)], trials)
    table = pd.DataFrame(
        {"subject": names, "rt_ms": rt_ms, "alpha": rt_ms + rng.normal(0, 50, len(rt_ms))}
    )
    table.to_csv("trials.csv", index=False)
    return ["data.path=trials.csv", "data.features=[alpha]", "data.rt_column=rt_ms"]


@pytest.mark.slow
def test_a_table_of_one_measure_has_the_textbooks_power(places):
    words = write_table(subjects=1, trials=1000)
    found = rtlab.analyze("analysis=power", "analysis.repeats=5", *words, *places)
    metrics = found.metrics

    tested = pd.read_csv("trials.csv").tail(200)
    spearman_r = stats.spearmanr(tested["alpha"], tested["rt_ms"]).statistic
    assert metrics["test/r_partial"] == pytest.approx(spearman_r, abs=0.05)
    assert metrics["power/false_positive_share"] <= 0.2
    assert metrics["power/smallest_r_low"] < textbook_r(200) < metrics["power/smallest_r_high"]
    assert metrics["power/smallest_ms"] == pytest.approx(50 * metrics["power/smallest_r"], rel=0.1)
    assert len(pd.read_csv(found.output_dir / "steps.csv")) == found.ranking["repeats"].sum()
    assert "With more people or trials" in (found.output_dir / "report.html").read_text()


def test_too_few_trials_give_no_verdict_and_no_size(cli):
    printed = cli("analyze", "analysis=power", *write_table(subjects=1, trials=100))
    assert "too few test trials" in printed
    assert "four times in five" not in printed
