from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtlab.analysis.search import drop_correlated, eliminate, grow, neighbours
from rtlab.analysis.subjects import subjects
from rtlab.recordings.channels import CAP, template
from tests.helpers import MUSE, metrics_of

POSITIONS = {name: template()[name] for name in CAP}
COHORT = [
    "data.simulate.subjects=8",
    "data.simulate.trials=100",
    "data.simulate.sfreq_hz=100",
    "data.window_s=1.5",
]
CAP_OF_SIX = "data.channels=[F3,F4,C3,C4,P3,O2]"
QUICK = [
    "model=ridge",
    "datamodule=periodogram",
    "task=regression",
    "analysis.max_channels=3",
    "output_dir=out",
]


def summing(worth):
    return lambda sets: [sum(worth.get(name, 0) for name in names) for names in sets]


def test_growth_takes_the_best_channel_and_then_only_neighbours():
    steps = grow(POSITIONS, summing({"P3": 5, "Fp2": 4, "CP3": 1, "C3": 3}), 3)
    assert steps == [("P3",), ("P3", "CP3"), ("P3", "CP3", "C3")]
    assert set(neighbours(("Fp1",), POSITIONS)) == {"F7", "F3", "Fz"}


def test_growth_goes_on_where_nothing_touches_or_has_a_place():
    for positions in (
        {name: template()[name] for name in ("Fp1", "O2", "T7")},
        dict.fromkeys(["a", "b", "c"]),
    ):
        assert set(grow(positions, summing({}), 7)[-1]) == set(positions)


def test_elimination_keeps_one_of_a_redundant_pair():
    def scores(sets):
        return [
            float("a" in names or "b" in names) + ("c" in names) - 0.1 * ("harm" in names)
            for names in sets
        ]

    assert eliminate(("a", "b", "harm", "c", "idle"), scores)[-1] == ("a", "c")


def test_elimination_never_returns_none():
    assert eliminate(("a", "b", "c"), lambda sets: [-len(names) for names in sets])[-1] == ("a",)


def test_of_two_correlated_features_the_more_relevant_stays():
    correlations = np.array([[1, -0.9, 0.2], [-0.9, 1, 0.7], [0.2, 0.7, 1]])
    assert drop_correlated(correlations, np.array([0.1, 0.5, 0.3])) == [1, 2]


def test_a_subjects_trend_and_skew():
    from scipy import stats

    rt_ms = 300 + 0.5 * np.arange(200) + np.random.default_rng(0).exponential(20, 200)
    (row,) = subjects(
        pd.DataFrame({"subject": "a", "rt_ms": rt_ms, "wait_s": 2, "dropped": ""})
    ).ranking.itertuples()
    assert row.trend_ms == pytest.approx(100 * stats.linregress(np.arange(200), rt_ms).slope)
    assert 35 < row.trend_ms_low < 50 < row.trend_ms_high < 65
    assert row.skewness == pytest.approx(stats.skew(rt_ms, bias=False))
    assert row.nonparametric_skew == pytest.approx(
        (rt_ms.mean() - np.median(rt_ms)) / rt_ms.std(ddof=1)
    )


@pytest.mark.parametrize(("region", "band"), [("F4", "beta"), ("P3", "theta")])
def test_the_analyses_find_the_planted_region_and_band(cli, region, band):
    words = [
        *COHORT,
        CAP_OF_SIX,
        *QUICK,
        f"data.simulate.region=[{region}]",
        f"data.simulate.bands=[{band}]",
    ]
    for name, first in (("channels_grow", region), ("channels_eliminate", region), ("bands", band)):
        printed = cli("analyze", f"analysis={name}", *words)
        assert (
            pd.read_csv("out/ranking.csv")["name"][0] == first
            and metrics_of("out")["test/p_value"] < 0.01
        )
        assert name == "bands" or f"data.channels=[{region}" in printed
    words += ["datamodule=features", f"data.channels=[{region}]"]
    cli("analyze", "analysis=features", *words)
    ranking = pd.read_csv("out/ranking.csv")
    assert len(ranking) == 110 and any(band in name for name in ranking["name"][:3])
    assert {path.name for path in Path("out/figures").iterdir()} >= {
        "features.png",
        "correlations.png",
    }


@pytest.mark.parametrize("name", ["channels_grow", "channels_eliminate", "bands", "features"])
def test_with_no_effect_nothing_stands_out(cli, name):
    more = ["datamodule=features", "data.channels=[P3]"] * (name == "features")
    printed = cli(
        "analyze", f"analysis={name}", *COHORT, CAP_OF_SIX, *QUICK, "data.simulate.effect=0", *more
    )
    assert "Nothing stands out" in printed and "data.channels=[" not in printed
    assert not pd.read_csv("out/ranking.csv")["stands_out"].any()


def test_the_papers_model_and_the_subjects_on_a_headband(cli, real):
    words = [f"data.path={real / 'muse_cueing'}", *MUSE, "output_dir=out"]
    assert "cnn1d binary" in (
        cli("analyze", "analysis=bands", "trainer.max_epochs=1", *words)
        + Path("out/report.html").read_text()
    )
    cli("analyze", "analysis=subjects", *words)
    assert len(pd.read_csv("out/ranking.csv")) == 42
