"""One MLflow run, whose status tells the truth."""

import os
import platform
import re
import socket
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import rtlab
from rtlab import console
from rtlab.errors import UserError
from rtlab.files import code_version
from rtlab.tracking.store import Store, without_password

_LIBRARIES = (
    "torch",
    "pytorch-lightning",
    "scikit-learn",
    "mne",
    "pyriemann",
    "numpy",
    "scipy",
    "mlflow",
)


@cache
def versions() -> dict[str, str]:
    own = {"rtlab": rtlab.__version__, "code": code_version(), "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


def _key(name: str) -> str:
    return re.sub(r"[^\w./-]+", "_", name)


class Run:
    """Once a run has begun, a failing store costs a notice and never the result."""

    def __init__(self, store: Store, run_id: str) -> None:
        self.store, self.id = store, run_id
        self.is_whole = True
        self.status = "FINISHED"
        self._waiting: list[Any] = []
        self._sent_at = 0.0

    def _attempt(self, call: Callable[..., object], *arguments: Any, **options: Any) -> None:
        if not self.is_whole:
            return
        try:
            call(self.id, *arguments, **options)
        except Exception as error:
            self.is_whole = False
            reason = without_password(" ".join(str(error).split())[:200])
            console.error(
                f"MLflow stopped taking run {self.id}; its run folder will still be complete. {reason}"
            )

    def log(self, values: Mapping[str, float], step: int = 0) -> None:
        """Sent at most once a second, since each call to the store takes as long as a small epoch."""
        from mlflow.entities import Metric

        self._waiting += [
            Metric(_key(key), float(value), int(time.time() * 1000), step)
            for key, value in values.items()
        ]
        if time.monotonic() - self._sent_at > 1:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            self._attempt(self.store.client.log_batch, metrics=self._waiting)
        self._waiting, self._sent_at = [], time.monotonic()

    def describe(
        self, params: Mapping[str, object] | None = None, tags: Mapping[str, object] | None = None
    ) -> None:
        from mlflow.entities import Param, RunTag

        self._attempt(
            self.store.client.log_batch,
            params=[Param(_key(key), str(value)[:6000]) for key, value in (params or {}).items()],
            tags=[RunTag(key, str(value)[:5000]) for key, value in (tags or {}).items()],
        )

    def note(self, text: str) -> None:
        """The run's description, which the UI reads as Markdown."""
        self.describe(tags={"mlflow.note.content": re.sub(r"([<>\[\]*])", r"\\\1", text)})

    def upload(self, paths: Sequence[Path]) -> None:
        for path in paths:
            if path.is_dir():
                self._attempt(self.store.client.log_artifacts, str(path), path.name)
            else:
                self._attempt(self.store.client.log_artifact, str(path))

    @contextmanager
    def child(self, name: str) -> Iterator["Run"]:
        """The run of a fold, or one that logs nothing if the store is down."""
        with ExitStack() as stack:
            child = Run(self.store, self.id)
            child.is_whole = False
            with suppress(UserError):
                child = (
                    stack.enter_context(tracked(self.store, name, "fold", self.id))
                    if self.is_whole
                    else child
                )
            yield child

    def end(self, status: str) -> None:
        self.flush()
        was_whole, self.is_whole = (
            self.is_whole,
            True,
        )  # the store may be back, and should not show it running
        self._attempt(
            self.store.client.set_terminated,
            status if was_whole or status == "KILLED" else "FAILED",
        )
        self.is_whole &= was_whole


@contextmanager
def tracked(
    store: Store, name: str, kind: str, parent: str | None = None, reopen: str | None = None
) -> Iterator[Run]:
    """A new run, or the run `reopen` again. It ends FINISHED, FAILED after an error, or KILLED after a signal."""
    tags = {
        "rtlab.kind": kind,
        "rtlab.process": f"{socket.gethostname()}:{os.getpid()}",
        "mlflow.source.name": "rtlab",
    }
    tags |= {"mlflow.parentRunId": parent} if parent else {}
    if kind != "fold":
        tags |= {f"version.{library}": version for library, version in versions().items()}
        store.close_abandoned()
    with store.reaching():
        if reopen:
            run = Run(store, reopen)
            run.describe(tags=tags)
            store.client.update_run(reopen, "RUNNING")
        else:
            run = Run(
                store,
                store.client.create_run(
                    store.experiment_id, tags=tags, run_name=name[:250]
                ).info.run_id,
            )
    try:
        yield run
    except Exception as error:
        run.note(f"Failed: {error}")
        run.end("FAILED")
        raise
    except BaseException:
        run.end("KILLED")
        raise
    run.end(run.status)
