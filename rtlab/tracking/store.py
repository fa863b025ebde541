"""The MLflow store: which runs it holds, and where their files are."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from filelock import FileLock

from rtlab.config.schema import Tracking
from rtlab.errors import UserError
from rtlab.runtime import console
from rtlab.runtime.files import atomic, remove
from rtlab.tracking.address import (
    check_server,
    database_of,
    failure_in_words,
    resolve_uri,
)
from rtlab.tracking.database import (
    KIND_TAG,
    artifacts_root,
    counterpart,
    create,
    follow_move,
    local_path,
)
from rtlab.tracking.owner import OWNER_TAG, is_gone
from rtlab.tracking.view import VIEW_TAG, saved_view

_PAGE_SIZE = 1000  # the most that every kind of store gives at once
_MLFLOW_DEFAULTS = {
    # This is human data, so MLflow is to contact nobody.
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    # rtlab reports MLflow's errors itself, without their tracebacks.
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # The default waits for minutes on a server that is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}


def set_mlflow_defaults() -> None:
    """Call this before importing MLflow. The user's own environment variables win."""
    for name, value in _MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)


class Store:
    """A SQLite file, another database or a server.

    Making one checks in seconds that a server answers. MLflow itself is imported on first use.
    The runs that it returns are `mlflow.entities.Run`.
    """

    def __init__(self, tracking: Tracking) -> None:
        set_mlflow_defaults()
        self.uri = resolve_uri(tracking.uri)
        self.experiment = tracking.experiment
        self.database = database_of(self.uri)  # only a SQLite store has a file

        self.is_server = self.uri.startswith(("http://", "https://"))
        if self.is_server:
            check_server(self.uri)

    def __getstate__(self) -> dict[str, Any]:
        """A worker process opens a client of its own."""
        return {name: value for name, value in vars(self).items() if name != "client"}

    @property
    def is_missing(self) -> bool:
        """Whether it is a file that has not been made yet. Looking for runs must not make it."""
        return self.database is not None and not self.database.exists()

    @cached_property
    def client(self) -> Any:
        """The `MlflowClient`. A missing database is made first, and a moved one is mended."""
        from mlflow import MlflowClient

        with self.reaching(), self._creation_lock():
            if self.database and _is_missing_or_empty(self.database):
                create(self.database)
            client = MlflowClient(self.uri)
            if self.database and not follow_move(self.database):
                console.notice(
                    f"{self.database} has moved, and has a schema that rtlab does not know, so its "
                    "paths were not rewritten. rtlab still finds its runs' files, but MLflow's UI "
                    "does not. Give new runs a new tracking.experiment."
                )
            return client

    @cached_property
    def experiment_id(self) -> str:
        """The id of `tracking.experiment`, which is made if it is new."""
        client = self.client  # it takes the same lock, so it comes first
        with self.reaching(), self._creation_lock():
            experiment = client.get_experiment_by_name(self.experiment)
            if experiment is None:
                try:
                    return self._create_experiment()
                except Exception:  # another machine may just have made it
                    experiment = client.get_experiment_by_name(self.experiment)
                    if experiment is None:
                        raise

        if experiment.lifecycle_stage == "deleted":
            raise UserError(
                f"The experiment {self.experiment!r} was deleted in MLflow, which keeps its name. "
                "Set tracking.experiment=NEW_NAME, "
                f"or run: mlflow experiments restore -x {experiment.experiment_id}"
            )
        return experiment.experiment_id

    def experiments(self) -> list[Any]:
        """All experiments that are not deleted. None is made."""
        with self.reaching():
            return [] if self.is_missing else list(_all_pages(self.client.search_experiments))

    def search(
        self,
        tags: Mapping[str, str],
        status: str | None = "FINISHED",
        anywhere: bool = False,
    ) -> list[Any]:
        """All runs with these tags, newest first, in the experiment or, with `anywhere`, in all.

        Tags go into the query unescaped, so they are never a user's text.
        """
        with self.reaching():
            experiment_ids = self._experiment_ids(anywhere)
            if not experiment_ids:
                return []
            search_runs = partial(
                self.client.search_runs,
                experiment_ids,
                _filter(tags, status),
                order_by=["attributes.start_time DESC"],
            )
            # A run that begins meanwhile pushes the last of a page onto the next page too.
            runs_by_id = {run.info.run_id: run for run in _all_pages(search_runs)}
        return list(runs_by_id.values())

    def last_finished(self, tags: Mapping[str, str], anywhere: bool = False) -> Any:
        """Of the runs that `search` finds, the one that ended last, or None."""
        with self.reaching():
            experiment_ids = self._experiment_ids(anywhere)
            if not experiment_ids:
                return None
            runs = self.client.search_runs(
                experiment_ids,
                _filter(tags, "FINISHED"),
                max_results=1,
                order_by=["attributes.end_time DESC"],
            )
        return runs[0] if runs else None

    def get(self, run_id: str) -> Any:
        """The run with this id, or None."""
        from mlflow.exceptions import MlflowException

        with self.reaching():
            if self.is_missing:
                return None
            try:
                return self.client.get_run(run_id)
            except MlflowException as error:
                if error.error_code == "RESOURCE_DOES_NOT_EXIST":
                    return None
                raise

    def files(self, run: Any, names: Sequence[str], cache_dir: Path) -> Path:
        """A local folder that holds those of the files and folders `names` that the run has."""
        folder = self.on_disk(run.info.artifact_uri)
        if folder is not None:
            return folder

        # A sweep that is resumed replaces its files, and then ends anew.
        run_id = run.info.run_id
        folder = cache_dir / "downloads" / f"{run_id}_{run.info.end_time}"
        with self.reaching():
            for artifact in self.client.list_artifacts(run_id):
                target = folder / artifact.path
                if artifact.path in names and not target.exists():
                    fetch = partial(self.client.download_artifacts, run_id, artifact.path)
                    download(fetch, target)
        return folder

    def on_disk(self, artifact_uri: str) -> Path | None:
        """The folder at an artifact address, or None if it has to be downloaded."""
        if self.database:  # one that is read-only still has the paths from before a move
            beside = counterpart(artifact_uri, artifacts_root(self.database))
            if beside is not None and beside.exists():
                return beside
        return local_path(artifact_uri)

    def close_abandoned(self) -> None:
        """Mark as KILLED the runs whose process on this machine is gone."""
        for run in self.search({}, "RUNNING", anywhere=True):
            if not is_gone(run.data.tags.get(OWNER_TAG, "")):
                continue
            run_id = run.info.run_id
            with self.reaching():
                status = self.client.get_run(run_id).info.status  # it may just have finished
                if status == "RUNNING":
                    self.client.set_terminated(run_id, "KILLED")

    @contextmanager
    def reaching(self) -> Iterator[None]:
        """Turn whatever MLflow or its database raises into a UserError that names the store."""
        try:
            yield
        except UserError:
            raise
        except Exception as error:
            raise UserError(failure_in_words(self.uri, error)) from error

    def _experiment_ids(self, anywhere: bool) -> list[str]:
        if self.is_missing:
            return []
        if anywhere:
            return [experiment.experiment_id for experiment in self.experiments()]
        experiment = self.client.get_experiment_by_name(self.experiment)
        if experiment is None or experiment.lifecycle_stage == "deleted":
            return []
        return [experiment.experiment_id]

    def _creation_lock(self) -> AbstractContextManager[Any]:
        """Processes that create the database or the experiment at once would crash."""
        if self.database is None:
            return nullcontext()
        self.database.parent.mkdir(parents=True, exist_ok=True)
        return FileLock(f"{self.database}.lock")

    def _create_experiment(self) -> str:
        if self.is_server:
            artifact_uri = None  # the server chooses
        elif self.database:
            artifact_uri = artifacts_root(self.database).as_uri()
        else:
            artifact_uri = (Path.cwd() / "mlruns").as_uri()
        tags = {KIND_TAG: "custom_model_development", VIEW_TAG: saved_view()}
        return self.client.create_experiment(self.experiment, artifact_uri, tags)


def download(fetch: Callable[[str], str], target: Path) -> None:
    """Make `target`, whole or not at all. `fetch` downloads into a folder, and says where to."""
    with atomic(target) as scratch:
        holder = scratch.with_name(f"{scratch.name}.d")
        holder.mkdir()
        try:
            Path(fetch(str(holder))).replace(scratch)
        finally:
            remove(holder)


def _filter(tags: Mapping[str, str], status: str | None) -> str:
    conditions = [f"tags.`{key}` = '{value}'" for key, value in tags.items()]
    if status:
        conditions.append(f"attributes.status = '{status}'")
    return " and ".join(conditions)


def _all_pages(search: Callable[..., Any]) -> Iterator[Any]:
    """All that one of the client's searches finds."""
    token = None
    while True:
        page = search(max_results=_PAGE_SIZE, page_token=token)
        yield from page
        token = page.token
        if not token:
            return


def _is_missing_or_empty(path: Path) -> bool:
    return not path.exists() or path.stat().st_size == 0
