"""Which store a setting names."""

from pathlib import Path

import pytest

from rtlab.errors import UserError
from rtlab.tracking.address import resolve_uri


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
