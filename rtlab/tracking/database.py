"""A SQLite store as a file: making it, and mending its paths after a move.

MLflow stores the absolute address of every artifact folder, and has no call that changes one.
So this module, alone in rtlab, reads and writes MLflow's tables itself.
"""

import os
import re
import sqlite3
import urllib.request
import uuid
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

from rtlab.runtime.files import atomic

# rtlab gives this tag to each experiment that it makes. It tells the UI to show runs, not traces.
KIND_TAG = "mlflow.experimentKind"

_ARTIFACTS_FOLDER = "mlruns"
_BELOW_ARTIFACTS_FOLDER = re.compile(rf".*[/\\]{_ARTIFACTS_FOLDER}(?:[/\\](?P<rest>.*))?")
_REMOTE_SCHEME = re.compile(r"(?!file:)[a-z][\w+.-]+:")  # one letter is a Windows drive
# The tables and columns that say where the files of a run or a model are.
_FILE_COLUMNS = (
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
# The revisions of MLflow's schema in which those are all that hold such a place.
_KNOWN_REVISIONS = ("f4a9b2c7d1e6",)  # MLflow 3.18
_LOCK_TIMEOUT_S = 60


def create(database: Path) -> None:
    """Write an empty store, whole or not at all: one killed during its migrations is lost.

    MLflow never closes a database, and Windows cannot rename an open file. So MLflow fills one
    in memory, and that is copied.
    """
    from mlflow import MlflowClient

    in_memory = f"file:{uuid.uuid4().hex}?mode=memory&cache=shared"
    with closing(sqlite3.connect(in_memory, uri=True)) as filled:
        MlflowClient(f"sqlite:///{in_memory}&uri=true").search_experiments(max_results=1)
        with atomic(database) as scratch, closing(sqlite3.connect(scratch)) as copy:
            filled.backup(copy)


def artifacts_root(database: Path) -> Path:
    """The folder `mlruns` beside the database, or beside the file that it is a link to."""
    if database.is_symlink():
        database = database.resolve()
    return database.parent / _ARTIFACTS_FOLDER


def local_path(address: str) -> Path | None:
    """The folder that an artifact address names, or None if it is a server's or a bucket's."""
    if _REMOTE_SCHEME.match(address):
        return None
    if address.startswith("file:"):
        parts = urlsplit(address)
        server = "" if parts.netloc in ("", "localhost") else f"//{parts.netloc}"  # a Windows share
        return Path(urllib.request.url2pathname(server + parts.path))
    return Path(address)


def counterpart(address: str, root: Path) -> Path | None:
    """Where a folder below some other `mlruns` would be below `root`."""
    match = _BELOW_ARTIFACTS_FOLDER.fullmatch(address)
    if match is None or local_path(address) is None:
        return None
    rest = match["rest"] or ""
    return root.joinpath(*re.split(r"[/\\]", rest))


def follow_move(database: Path) -> bool:
    """Point a store that was moved or copied at the `mlruns` that is beside it now.

    Files that are only in the old place are still read there, and an experiment that the user
    gave a place of its own keeps that. A store that cannot be written is left as it is.

    Returns False if it has moved, but was left as it is because its schema is unknown.
    """
    root = artifacts_root(database)
    with closing(sqlite3.connect(database, timeout=_LOCK_TIMEOUT_S)) as connection:
        if not _has_known_schema(connection):
            with suppress(sqlite3.OperationalError):  # it lacks even the experiments' columns
                return not _former_roots(connection, root)
            return True
        try:
            with connection:  # one transaction
                former_roots = _former_roots(connection, root)
                for table, column in _FILE_COLUMNS:
                    _move_files(connection, table, column, root, former_roots)
                _move_experiments(connection, root, former_roots)
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_READONLY"):
                raise
    return True


def _has_known_schema(connection: sqlite3.Connection) -> bool:
    needed = [("alembic_version", "version_num"), ("experiments", "artifact_location")]
    for table, column in [*needed, *_FILE_COLUMNS]:
        query = "SELECT 1 FROM pragma_table_info(?) WHERE name = ?"
        if connection.execute(query, (table, column)).fetchone() is None:
            return False
    revisions = connection.execute("SELECT version_num FROM alembic_version").fetchall()
    return any(revision in _KNOWN_REVISIONS for (revision,) in revisions)


def _former_roots(connection: sqlite3.Connection, root: Path) -> list[Path]:
    """Each other `mlruns` in which rtlab has placed an experiment of this store."""
    rows = connection.execute(
        "SELECT artifact_location FROM experiments JOIN experiment_tags USING (experiment_id) "
        "WHERE key = ? AND artifact_location LIKE ? AND artifact_location != ?",
        (KIND_TAG, f"file:%/{_ARTIFACTS_FOLDER}", root.as_uri()),
    )
    paths = [local_path(address) for (address,) in rows]
    return [path for path in paths if path is not None]


def _move_files(
    connection: sqlite3.Connection, table: str, column: str, root: Path, former_roots: list[Path]
) -> None:
    for row_id, address in _addresses_elsewhere(connection, table, column, root):
        old = local_path(address)
        new = counterpart(address, root)
        if old is None or new is None or old == new:
            continue
        # Such as a sweep that was cut short, and gets its files once it is resumed.
        has_no_files_yet = _is_below(old, former_roots) and not os.access(old, os.F_OK)
        if new.exists() or has_no_files_yet:
            _set_address(connection, table, column, row_id, new)


def _move_experiments(connection: sqlite3.Connection, root: Path, former_roots: list[Path]) -> None:
    table, column = "experiments", "artifact_location"
    for row_id, address in _addresses_elsewhere(connection, table, column, root):
        old = local_path(address)
        new = counterpart(address, root)
        if old and new and _is_below(old, former_roots):
            _set_address(connection, table, column, row_id, new)


def _addresses_elsewhere(
    connection: sqlite3.Connection, table: str, column: str, root: Path
) -> list[tuple[int, str]]:
    """The id and the address of each row that does not point into `root`."""
    query = f"SELECT rowid, {column} FROM {table} WHERE instr({column} || '/', ?) != 1"
    return connection.execute(query, (f"{root.as_uri()}/",)).fetchall()


def _set_address(
    connection: sqlite3.Connection, table: str, column: str, row_id: int, folder: Path
) -> None:
    query = f"UPDATE {table} SET {column} = ? WHERE rowid = ?"
    connection.execute(query, (folder.as_uri(), row_id))


def _is_below(path: Path, folders: list[Path]) -> bool:
    return any(path.is_relative_to(folder) for folder in folders)
