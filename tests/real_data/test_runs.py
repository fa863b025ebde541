"""What runs on public recordings tell."""

import pytest

import rtlab
from tests.helpers import MUSE, metrics_of

pytestmark = pytest.mark.slow


def test_a_pooled_split_is_exposed(cli, real):
    forest = ["model=random_forest", "datamodule=periodogram", "model.n_estimators=40"]
    forest += ["trainer.within_recordings=false"]  # so that it may learn who the person is
    split = ["split=pooled", "split.folds=5"]
    data = [f"data.path={real / 'muse_cueing'}", *MUSE]
    printed = cli("train", *data, *forest, *split, "output_dir=out")
    metrics = metrics_of("out")
    assert metrics["test/r"] > 0.15
    assert abs(metrics["test/r_within"]) < 0.06
    assert 0.5 < metrics["baseline/history/r"] < 0.58
    assert "comes from differences between people" in printed
    assert "is worse than the best baseline" in printed


def test_personalizing_adds_no_noise_where_there_is_no_signal(real, places):
    words = ["model=ensemble", "personalize=history", "split=subject", "split.folds=5"]
    metrics = rtlab.train(f"data.path={real / 'muse_cueing'}", *MUSE, *words, *places).metrics
    assert metrics["test/nrmse"] <= min(0.88, 1.01 * metrics["baseline/history/nrmse"])
    assert metrics["test/coverage"] == pytest.approx(0.9, abs=0.025)


def test_a_tiny_class_gets_a_threshold_that_works(cli, real):
    path = real / "eeglab_sample/eeglab_data.set"
    data = [f"data.path={path}", "data.stimulus=square", "data.response=rt"]
    words = [*data, "model=ridge", "task=binary"]
    printed = cli("train", *words, code=2)
    assert "70 fast, 4 slow" in printed
    assert "task.thresholds_ms=[406]" in printed
    assert "No verdict" in cli("train", *words, "task.thresholds_ms=[406]")
