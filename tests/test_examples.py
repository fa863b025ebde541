"""The examples run from a copy outside the checkout."""

import runpy
import shutil
import sys
from pathlib import Path

import pytest

import rtlab
from tests.helpers import FEW_CHANNELS, ROOT, SMALL, make_raw, metrics_of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_pictures")]
SCRIPTS = sorted(path.name for path in (ROOT / "examples").glob("*.py"))
DATA = [*SMALL, FEW_CHANNELS, "data.simulate.effect=3", "output_dir=run"]


@pytest.fixture(autouse=True)
def _copy(monkeypatch):
    shutil.copytree(ROOT / "examples", "examples")
    monkeypatch.syspath_prepend(Path("examples").absolute())


@pytest.mark.filterwarnings("ignore:::pytorch_lightning", "ignore:The `srun` command")
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_finds_the_planted_effect(script, places, monkeypatch):
    epochs = [] if script == "own_trainer.py" else ["trainer.max_epochs=8"]
    monkeypatch.setattr(sys, "argv", [script, *DATA, *places, *epochs])
    runpy.run_path(f"examples/{script}", run_name="__main__")
    assert metrics_of("run")["test/r_partial"] > 0.2


@pytest.mark.parametrize("choice", ["model=pca_boosting", "experiment=ridge_stage"])
def test_a_config_trains_and_its_model_loads(choice, cli):
    cli("train", "--config-dir", "examples/conf", choice, *DATA, "trainer.max_epochs=8")
    assert metrics_of("run")["test/r_partial"] > 0.2
    assert list(Path("run/model").glob("*.skops"))

    predictor = rtlab.load("run")
    predicted = predictor.predict(make_raw(channels=predictor.channels), every_s=10)
    assert predicted["predicted_ms"].notna().all()
