"""What a training run leaves in MLflow, read back with MLflow's own functions."""

import io
import json
import subprocess
import sys
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest

import rtlab
from rtlab.config.schema import Settings, Tracking
from rtlab.errors import UserError
from rtlab.tracking.database import local_path
from rtlab.tracking.locating import fold_folders, model_folder
from rtlab.tracking.run import tracked
from rtlab.tracking.view import VIEW_TAG
from tests.helpers import CHANNELS, MARKER_WORDS, make_raw

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*Any type hint is inferred")]

USERS_MODEL = """\
import numpy as np
import rtlab

class Constant(rtlab.Model):
    def fit(self, train, val, context): self.rt_ms = train.y.mean(keepdims=True)
    def predict(self, x): return np.repeat(self.rt_ms, len(x))
    def save(self): return {"rt_ms": self.rt_ms}
    def load(self, state): self.rt_ms = state["rt_ms"]
"""
# Imports only what requirements.txt installs: no rtlab, no module of the user's, no torch.
WITH_ONLY_THE_REQUIREMENTS = """\
import sys
from importlib import metadata
from pathlib import Path
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

folder = sys.argv[1]
waiting = Path(folder, "requirements.txt").read_text().split()
installed = set()
while waiting:
    wanted = Requirement(waiting.pop())
    name = canonicalize_name(wanted.name)
    if name not in installed and (not wanted.marker or wanted.marker.evaluate({"extra": ""})):
        installed.add(name)
        waiting += metadata.requires(name) or []
for module, owners in metadata.packages_distributions().items():
    if installed.isdisjoint(map(canonicalize_name, owners)) and module != "rtlab":
        sys.modules.setdefault(module, None)
sys.path = [path for path in sys.path if not Path(path, "rtlab/__init__.py").exists()]

import mlflow.pyfunc
model = mlflow.pyfunc.load_model(folder)
assert "source.zip" in sys.modules["rtlab"].__file__
print(model.predict(model.input_example).to_json())
"""


@pytest.fixture(scope="module")
def ridge(two_subjects, places, tmp_path_factory):
    return rtlab.train(
        "model=ridge",
        "task=binary",
        "task.thresholds_ms=[470]",
        "datamodule=periodogram",
        "split.folds=2",
        f"data.path={two_subjects}",
        *MARKER_WORDS,
        "tracking.experiment=logged",
        f"output_dir={tmp_path_factory.mktemp('run')}",
        *places,
    )


@pytest.fixture
def client(store_of, store_uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_uri)
    return store_of().client


@pytest.fixture
def logged(ridge, client):
    (output,) = client.get_run(ridge.run_id).outputs.model_outputs
    return client.get_logged_model(output.model_id)


def windows():
    return make_raw(1).get_data().reshape(len(CHANNELS), 5, 200).transpose(1, 0, 2).copy()


def test_the_run_names_its_data_and_the_model_has_its_scores(ridge, client, logged, two_subjects):
    run = client.get_run(ridge.run_id)
    (dataset,) = [each.dataset for each in run.inputs.dataset_inputs]
    assert (dataset.name, dataset.digest) == (two_subjects.name, run.data.tags["data.fingerprint"])
    assert mlflow.data.get_source(dataset).uri == str(two_subjects)
    assert json.loads(dataset.profile) == {"num_rows": 120, "subjects": 2, "recordings": 2}

    assert (logged.status, logged.params["model"]) == ("READY", "ridge")
    assert {metric.key for metric in logged.metrics} == set(ridge.metrics)
    (accuracy,) = [metric for metric in logged.metrics if metric.key == "test/accuracy"]
    assert accuracy.value == run.data.metrics["test/accuracy"] == ridge.metrics["test/accuracy"]
    assert accuracy.dataset_digest == dataset.digest


def test_the_view_names_what_a_run_has(ridge, client):
    run = client.get_run(ridge.run_id)
    view = json.loads(client.get_experiment(run.info.experiment_id).tags[VIEW_TAG])
    state = json.loads(view["state"])
    absent = []
    for column in state["selectedColumns"]:
        kind, name, _ = column.split("`")
        if kind != "attributes." and name not in getattr(run.data, kind.rstrip(".")):
            absent.append(name)
    assert absent == ["test/rmse_ms"]  # a regression's

    (image_key,) = state["compareRunCharts"][0]["imageKeys"]
    images = [file.path for file in client.list_artifacts(ridge.run_id, "images")]
    assert images
    assert all(path.startswith(f"images/{image_key}+step+0") for path in images)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_model_takes_either_precision(precision, ridge, logged):
    model = mlflow.pyfunc.load_model(logged.model_uri)
    served = model.predict(windows().astype(precision))
    pd.testing.assert_frame_equal(served, ridge.predictor.predict(windows()), atol=1e-5)
    assert model.model_id == logged.model_id
    assert list(served) == model.metadata.get_output_schema().input_names()
    assert model.predict(model.input_example)["dropped"].tolist() == [""]
    with pytest.raises(UserError, match="must be in volts"):
        model.predict(windows() * 1e6)


def test_a_dropped_window_is_null_in_json_and_nan_in_python(logged):
    one_is_flat = windows()
    one_is_flat[1] = 0
    served = mlflow.pyfunc.load_model(logged.model_uri).predict(one_is_flat)
    assert np.isnan(served["p_slow"]).tolist() == [False, True, False, False, False]
    rows = json.loads(json.dumps(served.to_dict(orient="records"), allow_nan=False))
    assert rows[1]["p_slow"] is None


def test_a_users_model_loads_with_only_its_requirements(two_subjects, places, monkeypatch):
    Path("own/lab_models").mkdir(parents=True)
    Path("own/lab_models/simple.py").write_text(USERS_MODEL)
    monkeypatch.syspath_prepend("own")
    Path("own/model").mkdir()
    Path("own/model/constant.yaml").write_text(
        "# @package _global_\nmodel: {_target_: lab_models.simple.Constant, name: constant}"
    )
    words = ["model=constant", "datamodule=periodogram", "split=pooled", "split.folds=1"]
    words += [f"data.path={two_subjects}", *MARKER_WORDS, "tracking.experiment=logged", *places]
    trained = rtlab.train(*words, config_dir="own")

    folder = trained.output_dir / "model"
    assert "rtlab" not in (folder / "requirements.txt").read_text()
    command = [sys.executable, "-c", WITH_ONLY_THE_REQUIREMENTS, folder]
    served = subprocess.run(command, capture_output=True, text=True)
    assert served.returncode == 0, served.stderr
    example = np.array(json.loads((folder / "input_example.json").read_text()))
    expected_ms = trained.predictor.predict(example)["predicted_ms"].item()
    served_ms = pd.read_json(io.StringIO(served.stdout))["predicted_ms"].item()
    assert served_ms == pytest.approx(expected_ms)


@pytest.mark.parametrize("choice", ["task=regression", "personalize=history"])
def test_a_model_of_a_table_is_served(choice, places):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "participant": np.repeat(["a", "b"], 100),
            "rt_ms": rng.uniform(250, 700, 200),
            "alpha": rng.normal(size=200).astype(np.float32),
            "blinks": rng.integers(0, 5, 200),
            "side": rng.choice(["left", "right"], 200),
        }
    )
    table.to_csv("trials.csv", index=False)
    words = [
        "model=ridge",
        choice,
        "split=chronological",
        "split.folds=1",
        "tracking.experiment=logged",
    ]
    words += ["data.path=trials.csv", "data.features=[alpha,blinks,side]", *places]
    trained = rtlab.train(*words)

    folder = trained.output_dir / "model"
    model = mlflow.pyfunc.load_model(str(folder))
    pd.testing.assert_frame_equal(model.predict(table), trained.predictor.predict(table))
    assert model.predict(model.input_example)["dropped"].tolist() == [""]


def test_torch_is_required_by_networks_only(ridge, trained):
    assert "torch==" in (trained.output_dir / "model/requirements.txt").read_text()
    assert "torch" not in (ridge.output_dir / "model/requirements.txt").read_text()


def test_run_takes_each_kind_of_address(ridge, client, logged, store_uri, monkeypatch):
    mlflow.register_model(logged.model_uri, "best")
    fold_uri = f"{client.get_run(ridge.run_id).info.artifact_uri}/folds/1"
    client.create_model_version("best", fold_uri, ridge.run_id)
    client.set_registered_model_alias("best", "champion", "1")
    monkeypatch.delenv("MLFLOW_TRACKING_URI")  # only the setting names the store
    settings = Settings(tracking=Tracking(store_uri))

    for address in (logged.model_uri, "models:/best/1", "models:/best@champion"):
        assert model_folder(address, settings) == local_path(logged.artifact_location)
        assert len(fold_folders(model_folder(address, settings, ["folds"]), 2)) == 2
    # That version is another model than the one that its run kept.
    assert model_folder("models:/best/latest", settings, ["folds"]) == local_path(fold_uri)
    assert rtlab.load(f"runs:/{ridge.run_id}/model", store_uri).task == "binary"


@pytest.mark.parametrize("address", ["m-1", "none/1", "none@x", "none/latest", "", "a/b/c"])
def test_an_unknown_address_is_refused(address, store_uri):
    with pytest.raises(UserError, match="Give models:/MODEL_ID"):
        rtlab.load(f"models:/{address}", store_uri)


def test_a_description_stays_text(store_of):
    store = store_of("logged")
    with tracked(store, "a run", "analyze") as run:
        run.note("p < 0.001 in <b>[s1](x)")
    description = store.get(run.id).data.tags["mlflow.note.content"]
    assert description == r"p < 0.001 in &lt;b\>\[s1\](x)"
