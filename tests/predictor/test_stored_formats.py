"""What a released rtlab wrote still opens, and predicts the same. See tests/stored/README.md."""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import rtlab
from rtlab.cli.main import main
from tests.helpers import MARKER_WORDS, ROOT, make_raw, metrics_of, predictions_of, save

STORED = ROOT / "tests/stored"
MODELS = sorted(folder for folder in STORED.glob("*/") if not folder.name.endswith("_project"))
# The id of each project's training run.
RUN_IDS = {
    "v1_project": "f4227db281a5435fab5157a1870e8512",
    "v2_project": "3f31181c74f842f4ba8367d796221ea7",
}
RUN_FOLDER = Path("outputs/ridge")


def unpack(archive, folder):
    with tarfile.open(archive) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)  # since Python 3.11.4
        tar.extractall(folder)


def model_folder(stored):
    """The stored folder itself, or its archive unpacked into the test's own folder."""
    archive = stored / "model.tar.xz"
    if not archive.exists():
        return stored
    unpack(archive, stored.name)
    return Path(stored.name)


def new_recording():
    return make_raw(6, seed=7)


def assert_as_released(predicted, stored):
    expected = pd.read_csv(stored / "expected.csv")
    np.testing.assert_allclose(predicted[expected.columns], expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("stored", MODELS, ids=lambda folder: folder.name)
def test_a_model_folder_predicts_as_it_did(stored):
    predictor = rtlab.load(model_folder(stored))
    assert_as_released(predictor.predict(new_recording()), stored)


def test_every_model_has_a_stored_folder():
    stored_targets = set()
    for stored in MODELS:
        description = json.loads((model_folder(stored) / "predictor.json").read_text())
        stored_targets.add(description["settings"]["model"]["_target_"])

    for path in (ROOT / "conf/model").glob("*.yaml"):
        target = yaml.safe_load(path.read_text())["model"]["_target_"]
        assert target in stored_targets


@pytest.fixture(params=RUN_IDS)
def project(request):
    """The test's folder becomes a copy of the project, away from where that was made."""
    unpack(STORED / request.param / "project.tar.xz", ".")
    return STORED / request.param


@pytest.fixture
def run_id(project):
    return RUN_IDS[project.name]


@pytest.fixture
def recordings():
    """The project's recordings, in another folder than the one that its run names."""
    for seed in range(2):
        save(make_raw(40, seed=seed), f"moved/s{seed}_raw.fif")
    return "data.path=moved"


@pytest.mark.parametrize("run", ["{id}", "latest"])
def test_a_stored_run_is_found_through_its_store(run, project, run_id):
    shutil.rmtree(RUN_FOLDER)
    assert_as_released(rtlab.load(run.format(id=run_id)).predict(new_recording()), project)


def test_a_stored_run_folder_opens(project):
    assert_as_released(rtlab.load(RUN_FOLDER).predict(new_recording()), project)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*Any type hint is inferred")  # MLflow, on its own import
def test_mlflow_loads_a_stored_model_folder(project, run_id):
    import mlflow.pyfunc

    raw = new_recording()
    signal = raw.get_data(picks=["C3", "Cz"])
    sfreq = raw.info["sfreq"]
    stimuli_s = raw.annotations.onset[raw.annotations.description == "go"]
    windows = []
    for stimulus_s in stimuli_s:
        start = round((stimulus_s - 1) * sfreq)
        stop = round(stimulus_s * sfreq)
        windows.append(signal[:, start:stop])

    model = mlflow.pyfunc.load_model(f"mlruns/{run_id}/artifacts/model")
    assert_as_released(model.predict(np.array(windows)), project)


@pytest.mark.slow
@pytest.mark.parametrize("run", ["{id}", str(RUN_FOLDER)])
def test_a_stored_run_is_compared(run, project, run_id):
    assert main(["compare", run.format(id=run_id), "output_dir=compared"]) == 0
    comparison = pd.read_csv("compared/comparison.csv")
    released_r = metrics_of(RUN_FOLDER)["test/r_partial"]
    assert comparison["test/r_partial"].tolist() == pytest.approx([released_r], abs=1e-4)


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_a_stored_run_is_evaluated_on_other_recordings(project, run_id):
    save(new_recording(), "new/s7_raw.fif")
    assert main(["evaluate", f"run={run_id}", "data.path=new", "output_dir=scored"]) == 0
    assert_as_released(predictions_of("scored"), project)


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_a_stored_project_takes_a_new_run_that_repeats_the_old_one(project, run_id, recordings):
    repeated = rtlab.train(
        "model=ridge",
        "split.folds=2",
        recordings,
        *MARKER_WORDS,
        "data.channels=[C3,Cz]",
        "trainer.within_recordings=false",  # as ridge was fitted then
    )
    assert Path(f"mlruns/{repeated.run_id}/artifacts/report.html").exists()
    assert repeated.run_id != run_id
    # A new fit has the intervals of today, so only its predictions are the released ones.
    predicted_ms = rtlab.load(repeated.run_id).predict(new_recording())["predicted_ms"]
    released_ms = pd.read_csv(project / "expected.csv")["predicted_ms"]
    np.testing.assert_allclose(predicted_ms, released_ms, rtol=1e-3)
    assert_as_released(rtlab.load(run_id).predict(new_recording()), project)
    assert main(["compare", run_id, repeated.run_id, "output_dir=compared"]) == 0
