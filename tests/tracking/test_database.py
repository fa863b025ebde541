"""Making a SQLite store, and moving it."""

import shutil
import sqlite3
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from sqlalchemy import Pool, event

from rtlab.config.schema import Tracking
from rtlab.errors import UserError
from rtlab.tracking.database import counterpart, follow_move, local_path
from rtlab.tracking.run import tracked
from rtlab.tracking.store import Store


def store_in(folder, experiment="rtlab"):
    return Store(Tracking(f"{folder}/mlflow.db", experiment))


def run_with_a_file(store, reopen=None):
    Path("note.txt").write_text("kept")
    with tracked(store, "a run", "train", reopen=reopen) as run:
        run.upload([Path("note.txt")])
    return run.id


def folder_of(store, run_id):
    """Where MLflow itself, and so its UI, looks for the run's files."""
    return local_path(store.client.get_run(run_id).info.artifact_uri)


def folder_in(project, run_id):
    return Path(project, "mlruns", run_id, "artifacts").absolute()


@pytest.mark.skipif(sys.platform != "linux", reason="lists the open files in /proc")
def test_an_address_with_escapes_gets_a_database_that_is_closed_when_renamed(monkeypatch):
    open_when_renamed = {}

    def replace(path, target):
        open_files = [link.resolve() for link in Path("/proc/self/fd").iterdir()]
        open_when_renamed[target.name] = path.resolve() in open_files
        path.rename(target)

    monkeypatch.setattr(Path, "replace", replace)
    store = Store(Tracking("sqlite:///50%25 of%20a%3F #1/runs.db?timeout=30"))
    run_id = run_with_a_file(store)
    assert open_when_renamed == {"runs.db": False}
    assert (folder_in("50% of a? #1", run_id) / "note.txt").exists()
    assert sorted(path.name for path in Path().iterdir()) == ["50% of a? #1", "note.txt"]


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_a_project_opens_in_its_new_place_and_leaves_the_old_one_alone(move, new_store):
    store = new_store("old")
    run_id = run_with_a_file(store)
    with tracked(store, "cut short", "sweep") as without_files:
        pass
    model = store.client.create_logged_model(store.experiment_id, "model")
    store.client.log_model_artifact(model.model_id, "note.txt")
    store.client.create_registered_model("best")
    store.client.create_model_version("best", model.artifact_location)
    move("old", "new place")
    old_files = sorted(Path("old").rglob("*"))

    moved = store_in("new place")
    for each_id in (run_id, run_with_a_file(moved), run_with_a_file(moved, without_files.id)):
        assert folder_of(moved, each_id) == folder_in("new place", each_id)
        assert (folder_of(moved, each_id) / "note.txt").exists()
    model_folder = folder_in("new place", f"models/{model.model_id}").as_uri()
    assert moved.client.get_logged_model(model.model_id).artifact_location == model_folder
    assert moved.client.get_model_version_download_uri("best", "1") == model_folder
    assert sorted(Path("old").rglob("*")) == old_files


def test_files_are_read_in_the_old_place_until_they_are_copied_too(new_store):
    run_id = run_with_a_file(new_store("old"))
    shutil.copytree("old", "new", ignore=shutil.ignore_patterns("mlruns"))
    assert folder_of(store_in("new"), run_id) == folder_in("old", run_id)
    shutil.copytree("old/mlruns", "new/mlruns")
    assert folder_of(store_in("new"), run_id) == folder_in("new", run_id)


def test_an_experiment_keeps_a_place_that_its_user_chose(new_store):
    new_store("old").client.create_experiment("large", Path("disk/mlruns").absolute().as_uri())
    shutil.move("old", "new")
    store = store_in("new", "large")
    run_id = run_with_a_file(store)
    assert folder_of(store, run_id) == folder_in("disk", run_id)


def test_a_moved_store_that_is_read_only_still_gives_its_files(new_store, monkeypatch):
    run_id = run_with_a_file(new_store("old"))
    shutil.move("old", "new")

    def read_only(connect, path, **options):
        return connect(f"{path.as_uri()}?mode=ro", uri=True, **options)

    monkeypatch.setattr(sqlite3, "connect", partial(read_only, sqlite3.connect))
    store = store_in("new")
    assert folder_of(store, run_id) == folder_in("old", run_id)
    assert store.files(store.get(run_id), [], Path("cache")) == folder_in("new", run_id)


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        ("file:///C:/Users/me/mlruns/a1/artifacts", Path("here/a1/artifacts")),
        (r"C:\Users\me\mlruns\0", Path("here/0")),
        ("/scratch/mlruns/project/mlruns/a1", Path("here/a1")),
        ("s3://bucket/mlruns/a1", None),
        ("/scratch/my_mlruns/a1", None),
    ],
)
def test_the_counterpart_of_another_systems_folder(address, expected):
    assert counterpart(address, Path("here")) == expected


def test_a_moved_store_of_an_unknown_schema_is_not_rewritten(new_store):
    run_with_a_file(new_store("old"))
    shutil.copytree("old", "new")
    database = Path("new/mlflow.db").absolute()
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'of_the_future'")
    before = database.read_bytes()
    assert not follow_move(database)
    assert database.read_bytes() == before


@pytest.mark.parametrize("kept_share", [0.3, 0])
def test_a_damaged_store_is_called_that_in_one_line(new_store, kept_share):
    database = new_store().database
    content = database.read_bytes()
    database.write_bytes(content[: int(len(content) * kept_share)] or b"no database" * 100)
    with pytest.raises(UserError, match=r"^The MLflow store \S+ is damaged.*Restore it.*$"):
        store_in(".").search({})


def test_a_store_that_fills_up_says_so_once_and_the_run_goes_on(new_store, capfd):
    def allow_no_more_pages(connection, *_):
        connection.execute("PRAGMA max_page_count = 1")

    with tracked(new_store(), "a run", "train") as run:
        event.listen(Pool, "checkout", allow_no_more_pages)
        try:
            for number in range(3):
                run.describe({f"{number}.{key}": "x" * 5000 for key in range(50)})
        finally:
            event.remove(Pool, "checkout", allow_no_more_pages)
    (line,) = capfd.readouterr().err.splitlines()
    assert "is on a disk that is full" in line
