"""The MLflow store: where it is, whether it answers, and which runs it holds."""

import os
import re
import socket
import urllib.error
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock

from rtlab.config.schema import Tracking
from rtlab.errors import UserError
from rtlab.files import absolute, atomic

_SQLITE = "sqlite:///"


def without_password(text: str) -> str:
    return re.sub(r"(?<=://)([^/:@\s]*):[^/@\s]*@", r"\1:***@", text)


def resolve_uri(uri: str | None) -> str:
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
    if uri.startswith(_SQLITE) or (
        "://" not in uri and uri.endswith((".db", ".sqlite", ".sqlite3"))
    ):
        return _SQLITE + str(absolute(uri.removeprefix(_SQLITE)))
    if uri.startswith("file:") or ("://" not in uri and uri != "databricks"):
        raise UserError(
            f"tracking.uri (or MLFLOW_TRACKING_URI) is {uri}, but MLflow no longer tracks into a folder. "
            "Give a database, such as sqlite:///mlflow.db, or a server, such as http://HOST:5000."
        )
    return uri


def _is_alive(pid: int) -> bool:
    try:
        if os.name == "posix":  # on Windows this call would end the process
            os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


class Store:
    """Making one checks in seconds that a server answers. MLflow itself is imported on first use."""

    def __init__(self, tracking: Tracking) -> None:
        self.uri, self.experiment = resolve_uri(tracking.uri), tracking.experiment
        self.database = (
            Path(self.uri.removeprefix(_SQLITE)) if self.uri.startswith(_SQLITE) else None
        )
        self.is_server = self.uri.startswith(("http://", "https://"))
        if self.is_server:
            self._check_server()

    def _check_server(self) -> None:
        try:
            parts = urlsplit(self.uri)
            address = parts._replace(
                netloc=parts.netloc.rpartition("@")[2], path=parts.path.rstrip("/") + "/health"
            )
            urllib.request.urlopen(address.geturl(), timeout=4).close()
        except urllib.error.HTTPError:
            pass  # it answers; whether it lets us in is for MLflow's client to find
        except (OSError, ValueError) as error:
            if "SSL" not in str(error):  # certificates, too, are the client's matter
                raise UserError(
                    f"The tracking server {without_password(self.uri)} does not answer "
                    f"({getattr(error, 'reason', error)}). Start it, or track here with tracking.uri=sqlite:///mlflow.db."
                ) from None

    @contextmanager
    def reaching(self) -> Iterator[None]:
        try:
            yield
        except UserError:
            raise
        except Exception as error:
            reason = without_password(" ".join(str(error).split())[:300])
            raise UserError(
                f"The MLflow store {without_password(self.uri)} failed: {reason}\nCheck tracking.uri."
            ) from error

    def _creating(self) -> Any:
        """Processes that create the database or the experiment at once would crash."""
        if not self.database:
            return nullcontext()
        self.database.parent.mkdir(parents=True, exist_ok=True)
        return FileLock(f"{self.database}.lock")

    @cached_property
    def client(self) -> Any:
        from mlflow import MlflowClient

        with self.reaching(), self._creating():
            if self.database and not (self.database.exists() and self.database.stat().st_size):
                with atomic(
                    self.database
                ) as scratch:  # a database killed half way through its migrations is lost
                    MlflowClient(_SQLITE + str(scratch)).search_experiments(max_results=1)
            return MlflowClient(self.uri)

    @cached_property
    def experiment_id(self) -> str:
        client = self.client
        folder = (self.database.parent if self.database else Path.cwd()) / "mlruns"
        with self.reaching(), self._creating():
            if (found := client.get_experiment_by_name(self.experiment)) is None:
                try:
                    tags = {"mlflow.experimentKind": "custom_model_development"}
                    return client.create_experiment(
                        self.experiment, None if self.is_server else folder.as_uri(), tags
                    )
                except Exception:  # another machine may just have made it
                    if (found := client.get_experiment_by_name(self.experiment)) is None:
                        raise
            if found.lifecycle_stage == "deleted":
                raise UserError(
                    f"The experiment {self.experiment!r} was deleted in MLflow, which keeps its name. Set "
                    f"tracking.experiment=NEW_NAME, or run: mlflow experiments restore -x {found.experiment_id}"
                )
            return found.experiment_id

    def _exists(self) -> bool:
        return not self.database or self.database.exists()

    def search(
        self, tags: Mapping[str, str], status: str | None = "FINISHED", anywhere: bool = False
    ) -> list[Any]:
        """Runs with these tags, newest first, in the experiment or in all. Tags are never a user's text."""
        if not self._exists():
            return []
        terms = [f"tags.`{key}` = '{value}'" for key, value in tags.items()] + [
            f"attributes.status = '{status}'"
        ] * bool(status)
        with self.reaching():
            ids = [
                own.experiment_id
                for own in self.client.search_experiments()
                if anywhere or own.name == self.experiment
            ]
            order = ["attributes.start_time DESC"]
            return (
                list(
                    self.client.search_runs(
                        ids, " and ".join(terms), max_results=5000, order_by=order
                    )
                )
                if ids
                else []
            )

    def get(self, run_id: str) -> Any:
        from mlflow.exceptions import MlflowException

        with self.reaching():
            try:
                return self.client.get_run(run_id) if self._exists() else None
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                    raise
        return None

    def files(self, run: Any, names: Sequence[str], cache_dir: Path) -> Path:
        """A local folder that holds those of `names` that the run has."""
        if (address := urlsplit(run.info.artifact_uri)).scheme in ("", "file"):
            path = Path(
                urllib.request.url2pathname(address.path)
                if address.scheme
                else run.info.artifact_uri
            )
            moved = self.database and self.database.parent.joinpath(*path.parts[-3:])
            return (
                moved if moved and not path.exists() else path
            )  # a store that was copied keeps its old paths
        folder = cache_dir / "downloads" / run.info.run_id
        with self.reaching():
            for name in {item.path for item in self.client.list_artifacts(run.info.run_id)} & set(
                names
            ):
                if not (folder / name).exists():
                    with atomic(folder / name) as scratch:
                        holder = scratch.with_name(f"{scratch.name}.d")
                        holder.mkdir()
                        Path(
                            self.client.download_artifacts(run.info.run_id, name, str(holder))
                        ).replace(scratch)
                        holder.rmdir()
        return folder

    def close_abandoned(self) -> None:
        """Mark as KILLED the runs whose process on this machine is gone."""
        for run in self.search({}, "RUNNING", anywhere=True):
            host, _, pid = run.data.tags.get("rtlab.process", "").rpartition(":")
            if host == socket.gethostname() and not _is_alive(int(pid)):
                with self.reaching():
                    if (
                        self.client.get_run(run.info.run_id).info.status == "RUNNING"
                    ):  # it may just have finished
                        self.client.set_terminated(run.info.run_id, "KILLED")
