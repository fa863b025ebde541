import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import rtlab.tracking  # noqa: F401  (turns MLflow's telemetry off before any test imports it)
from rtlab.cli.main import main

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
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)


@pytest.fixture(scope="session")
def real():
    """The folder of public recordings that docs/development.md lists."""
    if not os.environ.get("RTLAB_TEST_DATA"):
        pytest.skip("set RTLAB_TEST_DATA to the folder of public recordings")
    return Path(os.environ["RTLAB_TEST_DATA"])


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="session")
def places(tmp_path_factory, cache):
    """One cache and one store for all tests, since making either takes seconds."""
    return [
        f"cache_dir={cache}",
        f"tracking.uri=sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db",
    ]


@pytest.fixture
def cli(capsys, places):
    """Runs a command, checks its exit code, and returns all that it printed."""

    def run(command, *words, code=0):
        capsys.readouterr()
        got = main([command, *places, *map(str, words)])
        printed = "".join(capsys.readouterr())
        assert got == code, printed
        assert "Traceback" not in printed or code == 1
        return printed

    return run
