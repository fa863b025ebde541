"""One MLflow run, whose status tells the truth."""

import json
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.errors import Pruned, UserError
from rtlab.runtime import console
from rtlab.tracking.address import failure_in_words
from rtlab.tracking.logged_model import upload_model
from rtlab.tracking.owner import OWNER_TAG, this_process
from rtlab.tracking.store import Store
from rtlab.tracking.versions import versions
from rtlab.tracking.weights import share_weights

# Within what MLflow's stores accept.
_MOST_NAME_CHARACTERS = 250
_MOST_TAG_CHARACTERS = 5000
_MOST_PARAM_CHARACTERS = 6000
_NOT_ALLOWED_IN_KEYS = re.compile(r"[^\w./-]+")
_NOT_ALLOWED_IN_MODEL_NAMES = re.compile(r"""[/:.%"']""")

_MARKDOWN_SIGN = re.compile(r"([>\[\]*])")
_TAG_OPENING = re.compile(r"<(?! )")  # the UI would show a backslash before "<"
_SEND_EVERY_S = 1.0  # each call to the store takes as long as a small epoch


@dataclass(frozen=True)
class DataUsed:
    """What MLflow shows of a run's data: none of its samples, and no subject's name.

    `profile` holds its counts, and `context` is "training" or "evaluation".
    """

    name: str
    digest: str
    path: str
    profile: Mapping[str, float]
    context: str


@contextmanager
def tracked(
    store: Store,
    name: str,
    kind: str,
    parent: str | None = None,
    reopen: str | None = None,
) -> Iterator["Run"]:
    """A new run, below the run with the id `parent`; or the run with the id `reopen` again.

    It ends FINISHED, FAILED after an error, or KILLED after a signal. One that a search prunes
    ends FINISHED, and of the kind "pruned".
    `kind` says what made it, such as "train", "fold" or "sweep".
    """
    tags = {
        "rtlab.kind": kind,
        OWNER_TAG: this_process(),
        "mlflow.source.name": "rtlab",
    }
    if parent:
        tags["mlflow.parentRunId"] = parent
    if kind != "fold":  # a fold's parent has done both
        for library, version in versions().items():
            tags[f"version.{library}"] = version
        store.close_abandoned()

    with store.reaching():
        run = _reopen(store, reopen, tags) if reopen else _create(store, name, tags)

    try:
        yield run
    except Exception as error:
        run.note(f"Failed: {error}")
        run.end("FAILED")
        raise
    except Pruned as pruned:  # the UI would show KILLED as a failure
        run.describe(tags={"rtlab.kind": "pruned", "verdict": str(pruned)})
        run.end("FINISHED")
        raise
    except BaseException:
        run.end("KILLED")
        raise
    run.end(run.status)


class Run:
    """A run to log to. Once it has begun, a failing store costs a notice and never the result."""

    def __init__(self, store: Store, run_id: str) -> None:
        self.store = store
        self.id = run_id
        self.is_whole = True  # False once the store has missed something; nothing is sent then
        self.status = "FINISHED"  # how it will end if nothing is raised
        self._data: DataUsed | None = None
        self._unsent_metrics: list[Any] = []
        self._sent_at_s = 0.0

    def log(self, values: Mapping[str, float], step: int = 0, model_id: str | None = None) -> None:
        """Record metrics, also as those of a logged model. They are sent at most once a second."""
        from mlflow.entities import Metric

        links = {}
        if model_id:
            links["model_id"] = model_id
        if model_id and self._data:
            links |= {"dataset_name": self._data.name, "dataset_digest": self._data.digest}
        for name, value in values.items():
            now_ms = int(time.time() * 1000)
            self._unsent_metrics.append(Metric(_as_key(name), float(value), now_ms, step, **links))
        if time.monotonic() - self._sent_at_s > _SEND_EVERY_S:
            self.flush()

    def flush(self) -> None:
        """Send the gathered metrics now."""
        if self._unsent_metrics:
            self._send(self.store.client.log_batch, metrics=self._unsent_metrics)
        self._unsent_metrics = []
        self._sent_at_s = time.monotonic()

    def describe(
        self,
        params: Mapping[str, object] | None = None,
        tags: Mapping[str, object] | None = None,
    ) -> None:
        """Record parameters and tags as text, cut to the length that the store takes."""
        from mlflow.entities import Param, RunTag

        run_params = []
        for name, value in (params or {}).items():
            run_params.append(Param(_as_key(name), str(value)[:_MOST_PARAM_CHARACTERS]))

        run_tags = []
        for name, value in (tags or {}).items():
            run_tags.append(RunTag(name, str(value)[:_MOST_TAG_CHARACTERS]))

        self._send(self.store.client.log_batch, params=run_params, tags=run_tags)

    def note(self, text: str) -> None:
        """Set the run's description."""
        self.describe(tags={"mlflow.note.content": as_markdown(text)})

    def upload(self, paths: Sequence[Path]) -> None:
        """Copy files and folders to the run's artifacts, each under its own name."""
        for path in paths:
            if path.is_dir():
                self._send(_upload_folder, self.store, path)
            else:
                self._send(self.store.client.log_artifact, str(path))

    def log_data(self, data: DataUsed) -> None:
        """Record the run's dataset, which its folds and its model's metrics will name too."""
        from mlflow.entities import Dataset, DatasetInput, InputTag

        self._data = data
        source = json.dumps({"uri": data.path})
        profile = json.dumps(data.profile)
        dataset = Dataset(data.name, data.digest, "local", source, profile=profile)
        context = InputTag("mlflow.data.context", data.context)
        self._send(self.store.client.log_inputs, [DatasetInput(dataset, [context])])

    def log_image(self, name: str, pixels: np.ndarray) -> None:
        """Record a picture so that the UI's charts show it beside those of other runs."""
        self._send(self.store.client.log_image, pixels, key=name, synchronous=True)

    def log_model(self, folder: Path, name: str) -> str | None:
        """Make a model folder the run's logged model, with the run's params.

        Returns its id, or None if the store is down.
        """
        allowed_name = _NOT_ALLOWED_IN_MODEL_NAMES.sub("_", name)[:_MOST_NAME_CHARACTERS]
        return self._send(upload_model, self.store, folder, allowed_name)

    @contextmanager
    def child(self, name: str) -> Iterator["Run"]:
        """The run of a fold, or one that logs nothing if the store is down."""
        fold_run = Run(self.store, self.id)
        fold_run.is_whole = False
        with ExitStack() as stack:
            if self.is_whole:
                # Only a failure to begin is passed over, not one inside the fold.
                with suppress(UserError):
                    fold_run = stack.enter_context(tracked(self.store, name, "fold", self.id))
            if self._data:
                fold_run.log_data(self._data)
            yield fold_run

    def end(self, status: str) -> None:
        """Close the run. One that the store holds only in part is never called FINISHED."""
        self.flush()
        if self.is_whole:
            self._send(self.store.client.set_terminated, status)
            return
        with suppress(Exception):  # the store may be back, and should not show it running
            self.store.client.set_terminated(self.id, status if status == "KILLED" else "FAILED")

    def _send(self, method: Callable[..., object], *arguments: Any, **keywords: Any) -> Any:
        """Call a method of MLflow's client for this run, unless an earlier call has failed."""
        if not self.is_whole:
            return None
        try:
            return method(self.id, *arguments, **keywords)
        except Exception as error:
            self.is_whole = False
            reason = failure_in_words(self.store.uri, error)
            console.error(
                f"MLflow stopped taking run {self.id}; "
                f"its run folder will still be complete. {reason}"
            )
            return None


def as_markdown(text: str) -> str:
    """Text so escaped that the UI, which reads a description as Markdown, shows it as it is."""
    return _MARKDOWN_SIGN.sub(r"\\\1", _TAG_OPENING.sub("&lt;", text))


def _upload_folder(run_id: str, store: Store, folder: Path) -> None:
    store.client.log_artifacts(run_id, str(folder), folder.name)
    artifacts = store.on_disk(store.client.get_run(run_id).info.artifact_uri)
    share_weights(folder, artifacts and artifacts / folder.name)


def _create(store: Store, name: str, tags: Mapping[str, str]) -> Run:
    run_name = name[:_MOST_NAME_CHARACTERS]
    created = store.client.create_run(store.experiment_id, tags=tags, run_name=run_name)
    return Run(store, created.info.run_id)


def _reopen(store: Store, run_id: str, tags: Mapping[str, str]) -> Run:
    run = Run(store, run_id)
    run.describe(tags=tags)
    store.client.update_run(run_id, "RUNNING")
    return run


def _as_key(name: str) -> str:
    return _NOT_ALLOWED_IN_KEYS.sub("_", name)
