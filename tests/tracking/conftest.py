import shutil
from pathlib import Path

import pytest

from rtlab.config.schema import Tracking
from rtlab.tracking.store import Store


@pytest.fixture(scope="package")
def empty_database(tmp_path_factory):
    store = Store(Tracking(str(tmp_path_factory.mktemp("empty") / "mlflow.db")))
    store.client.search_experiments()
    return store.database


@pytest.fixture
def new_store(empty_database):
    """Makes an empty store in a folder, by copying one: MLflow's migrations take a second."""

    def make(folder="."):
        Path(folder).mkdir(exist_ok=True)
        return Store(Tracking(shutil.copy(empty_database, f"{folder}/mlflow.db")))

    return make
