"""The fixtures that several folders of tests share."""

import logging
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import rtlab
from rtlab.cli.main import main
from rtlab.config.schema import Tracking
from rtlab.reporting import saving
from rtlab.tracking.store import Store, set_mlflow_defaults
from tests.helpers import MARKER_WORDS, make_raw, save

set_mlflow_defaults()  # before any test imports MLflow

settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Each test starts in an empty folder, and never reaches the developer's own store."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)


@pytest.fixture(autouse=True)
def _own_logging():
    """Hydra may give the root logger a handler for this test's output, which is then closed."""
    root = logging.getLogger()
    level, handlers = root.level, root.handlers.copy()
    yield
    root.setLevel(level)
    root.handlers[:] = handlers


@pytest.fixture
def blank_pictures(monkeypatch):
    """For tests that look at no picture, which takes seconds a run to render."""
    monkeypatch.setattr(saving, "_fix_layout", lambda figure: None)
    monkeypatch.setattr(saving, "_as_png", lambda figure: b"")
    monkeypatch.setattr(saving, "_as_svg", lambda figure: b"")


@pytest.fixture(scope="session")
def real():
    """The folder of public recordings that docs/development.md lists."""
    folder = os.environ.get("RTLAB_TEST_DATA")
    if not folder:
        pytest.skip("set RTLAB_TEST_DATA to the folder of public recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="session")
def store_uri(tmp_path_factory):
    return f"sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db"


@pytest.fixture(scope="session")
def places(cache, store_uri):
    """The words for one cache and one store for all tests, since making either takes seconds."""
    return [f"cache_dir={cache}", f"tracking.uri={store_uri}"]


@pytest.fixture(scope="session")
def store_of(store_uri):
    """Opens an experiment in the store of `places`."""

    def open_store(experiment="rtlab"):
        return Store(Tracking(store_uri, experiment))

    return open_store


@pytest.fixture
def cli(capsys, places):
    """Runs a command, checks its exit code, and returns all that it printed."""

    def run(command, *words, code=0):
        capsys.readouterr()
        exit_code = main([command, *places, *map(str, words)])
        printed = "".join(capsys.readouterr())
        assert exit_code == code, printed
        assert "Traceback" not in printed or code == 1
        return printed

    return run


@pytest.fixture(scope="session")
def two_subjects(tmp_path_factory):
    """A folder with s0_raw.fif and s1_raw.fif: `make_raw` of 60 trials, with seeds 0 and 1."""
    folder = tmp_path_factory.mktemp("eeg")
    for seed in range(2):
        save(make_raw(60, seed=seed), folder / f"s{seed}_raw.fif")
    return folder


@pytest.fixture(scope="session")
def trained(two_subjects, places, tmp_path_factory):
    """The Result of a network that was trained for two epochs on `two_subjects`."""
    return rtlab.train(
        "model=cnn3d",
        f"data.path={two_subjects}",
        *MARKER_WORDS,
        "trainer.max_epochs=2",
        "task.calibrate=false",
        f"output_dir={tmp_path_factory.mktemp('run')}",
        *places,
    )
