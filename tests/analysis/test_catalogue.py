"""The analyses as whole commands."""

from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import MUSE, metrics_of

pytestmark = pytest.mark.slow

SELECTIONS = ["channels_grow", "channels_eliminate", "bands", "features"]
QUICK_SIMULATION = [
    "data.simulate.subjects=8",
    "data.simulate.trials=100",
    "data.simulate.sfreq_hz=100",
    "data.window_s=1.5",
    "data.channels=[F3,F4,C3,C4,P3,O2]",
    "model=ridge",
    "datamodule=periodogram",
    "task=regression",
    "analysis.max_channels=3",
    "output_dir=out",
]


def read_ranking():
    return pd.read_csv("out/ranking.csv")


@pytest.mark.parametrize(("region", "band"), [("F4", "beta"), ("P3", "theta")])
def test_the_analyses_find_the_planted_region_and_band(cli, region, band):
    planted = [f"data.simulate.region=[{region}]", f"data.simulate.bands=[{band}]"]
    words = [*QUICK_SIMULATION, *planted]

    for name in ("channels_grow", "channels_eliminate"):
        printed = cli("analyze", f"analysis={name}", *words)
        assert read_ranking()["name"][0] == region
        assert metrics_of("out")["test/p_value"] < 0.01
        assert f"data.channels=[{region}" in printed

    cli("analyze", "analysis=bands", *words)
    assert read_ranking()["name"][0] == band
    assert metrics_of("out")["test/p_value"] < 0.01

    cli("analyze", "analysis=features", *words, "datamodule=features", f"data.channels=[{region}]")
    ranking = read_ranking()
    assert len(ranking) == 110
    assert any(band in name for name in ranking["name"].head(3))
    figures = {path.name for path in Path("out/figures").iterdir()}
    assert figures >= {"features.png", "correlations.png"}


@pytest.mark.parametrize("name", SELECTIONS)
def test_with_no_effect_nothing_stands_out(cli, name):
    words = [*QUICK_SIMULATION, "data.simulate.effect=0"]
    if name == "features":
        words += ["datamodule=features", "data.channels=[P3]"]
    printed = cli("analyze", f"analysis={name}", *words)
    assert "Nothing stands out" in printed
    assert "data.channels=[" not in printed
    assert not read_ranking()["stands_out"].any()


def test_the_papers_model_and_the_subjects_on_a_headband(cli, real):
    words = [f"data.path={real / 'muse_cueing'}", *MUSE, "output_dir=out"]
    printed = cli("analyze", "analysis=bands", "trainer.max_epochs=1", *words)
    report = Path("out/report.html").read_text()
    assert "cnn1d binary" in printed + report

    cli("analyze", "analysis=subjects", *words)
    assert len(read_ranking()) == 42
