"""The MLflow store: which runs it holds, and where their files are."""

import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock

from rtlab.config.schema import Tracking
from rtlab.errors import UserError, one_line
from rtlab.files import atomic
from rtlab.tracking.address import SQLITE, check_server, resolve_uri, without_password
from rtlab.tracking.owner import OWNER_TAG, is_gone

_MOST_RUNS = 5000  # that one search returns
_MOST_REASON_CHARACTERS = 300  # a database's error may quote a whole query
_ARTIFACT_PATH_PARTS = 3  # beside a database, a run's files are in mlruns/RUN_ID/artifacts


class Store:
    """A SQLite file, another database or a server.

    Making one checks in seconds that a server answers. MLflow itself is imported on first use.
    The runs that it returns are `mlflow.entities.Run`.
    """

    def __init__(self, tracking: Tracking) -> None:
        self.uri = resolve_uri(tracking.uri)
        self.experiment = tracking.experiment

        self.database: Path | None = None  # only a SQLite store has a file
        if self.uri.startswith(SQLITE):
            self.database = Path(self.uri.removeprefix(SQLITE))

        self.is_server = self.uri.startswith(("http://", "https://"))
        if self.is_server:
            check_server(self.uri)

    @property
    def is_missing(self) -> bool:
        """Whether it is a file that has not been made yet. Looking for runs must not make it."""
        return self.database is not None and not self.database.exists()

    @cached_property
    def client(self) -> Any:
        """The `MlflowClient`. A missing database is made first."""
        from mlflow import MlflowClient

        with self.reaching(), self._creation_lock():
            if self.database and _is_missing_or_empty(self.database):
                # A database killed half way through its migrations is lost.
                with atomic(self.database) as scratch:
                    MlflowClient(f"{SQLITE}{scratch}").search_experiments(max_results=1)
            return MlflowClient(self.uri)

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

    def search(
        self,
        tags: Mapping[str, str],
        status: str | None = "FINISHED",
        anywhere: bool = False,
    ) -> list[Any]:
        """Runs with these tags, newest first, in the experiment or, with `anywhere`, in all.

        Tags go into the query unescaped, so they are never a user's text.
        """
        if self.is_missing:
            return []

        conditions = [f"tags.`{key}` = '{value}'" for key, value in tags.items()]
        if status:
            conditions.append(f"attributes.status = '{status}'")

        with self.reaching():
            experiment_ids = []
            for experiment in self.client.search_experiments():
                if anywhere or experiment.name == self.experiment:
                    experiment_ids.append(experiment.experiment_id)
            if not experiment_ids:
                return []

            runs = self.client.search_runs(
                experiment_ids,
                " and ".join(conditions),
                max_results=_MOST_RUNS,
                order_by=["attributes.start_time DESC"],
            )
            return list(runs)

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
        artifact_uri = run.info.artifact_uri
        address = urlsplit(artifact_uri)
        if address.scheme == "":
            return self._after_any_move(Path(artifact_uri))
        if address.scheme == "file":
            return self._after_any_move(Path(urllib.request.url2pathname(address.path)))

        run_id = run.info.run_id
        folder = cache_dir / "downloads" / run_id
        with self.reaching():
            for artifact in self.client.list_artifacts(run_id):
                target = folder / artifact.path
                if artifact.path in names and not target.exists():
                    self._download(run_id, artifact.path, target)
        return folder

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
            reason = without_password(one_line(error)[:_MOST_REASON_CHARACTERS])
            raise UserError(
                f"The MLflow store {without_password(self.uri)} failed: {reason}\n"
                "Check tracking.uri."
            ) from error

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
            artifact_uri = (self.database.parent / "mlruns").as_uri()
        else:
            artifact_uri = (Path.cwd() / "mlruns").as_uri()
        tags = {"mlflow.experimentKind": "custom_model_development"}
        return self.client.create_experiment(self.experiment, artifact_uri, tags)

    def _after_any_move(self, folder: Path) -> Path:
        """A store that was copied keeps its old paths, so look beside the database as well."""
        if self.database is None or folder.exists():
            return folder
        return self.database.parent.joinpath(*folder.parts[-_ARTIFACT_PATH_PARTS:])

    def _download(self, run_id: str, name: str, target: Path) -> None:
        with atomic(target) as scratch:
            # MLflow downloads into a folder, under the artifact's own name.
            holder = scratch.with_name(f"{scratch.name}.d")
            holder.mkdir()
            downloaded = self.client.download_artifacts(run_id, name, str(holder))
            Path(downloaded).replace(scratch)
            holder.rmdir()


def _is_missing_or_empty(path: Path) -> bool:
    return not path.exists() or path.stat().st_size == 0
