"""Which store a setting names."""

from pathlib import Path

import pytest
from sqlalchemy import make_url

from rtlab.errors import UserError
from rtlab.tracking.address import database_of, resolve_uri


@pytest.mark.parametrize("uri", [None, "mlflow.db", "sqlite:///mlflow.db"])
def test_a_database_gets_its_absolute_path(uri):
    assert resolve_uri(uri) == f"sqlite:///{Path.cwd()}/mlflow.db"


def test_the_setting_wins_over_the_environment(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:////lab/shared.db")
    assert resolve_uri(None) == "sqlite:////lab/shared.db"
    assert resolve_uri("/lab/mine.db") == "sqlite:////lab/mine.db"


@pytest.mark.parametrize("uri", ["mlruns", "file:///lab/mlruns"])
def test_a_folder_is_refused(uri):
    with pytest.raises(UserError, match="no longer tracks into a folder"):
        resolve_uri(uri)


@pytest.mark.parametrize(
    ("uri", "name", "options"),
    [
        ("sqlite:///my%20runs.db", "my runs.db", {}),
        ("sqlite:///my runs.db?timeout=30", "my runs.db", {"timeout": "30"}),
        ("my%20runs?.db", "my%20runs?.db", {}),
    ],
)
def test_sqlalchemy_and_rtlab_mean_the_same_file(uri, name, options):
    resolved = resolve_uri(uri)
    assert database_of(resolved) == Path.cwd() / name
    assert make_url(resolved).database == str(Path.cwd() / name)
    assert make_url(resolved).query == options
    assert resolve_uri(resolved) == resolved  # as when a sweep hands it to its jobs


@pytest.mark.parametrize("uri", ["sqlite:///", "sqlite:///:memory:", "sqlite:///file:a?uri=true"])
def test_an_address_without_a_path_is_refused(uri):
    with pytest.raises(UserError, match="a file's path must follow"):
        resolve_uri(uri)
