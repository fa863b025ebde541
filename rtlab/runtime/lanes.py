"""Long tasks side by side, a core each: one lane is this process, and each other one a worker.

A task keeps its books here, and hands its lane only the heavy work. A worker joins in once it has
imported what it needs, so quick tasks never wait for one. joblib's pools would leave this process
idle, at the cost of a worker's memory, and cannot report from a task that is under way.
"""

import io
import signal
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

import cloudpickle
import psutil

from rtlab.errors import Killed, UserError
from rtlab.runtime import console
from rtlab.runtime.library_warnings import keeping_warnings, warning_again

Value = TypeVar("Value")

# `lane(work, report)` returns `work(report)`. Wherever the work is done, `report` is called here.
Report = Callable[..., None]
Lane = Callable[[Callable[[Report], Any], Report], Any]


class _Abandoned(BaseException):
    """Ends a task that is sound itself, because another has failed or a signal has come."""


def side_by_side(
    tasks: Sequence[Callable[[Lane], Value]], worker_count: int, prepare: Callable[[], object]
) -> list[Value]:
    """What each task returns, when given the next free lane. The first task gets this process.

    Each worker calls `prepare` before it takes a task. The first error or signal ends all tasks.
    """
    queue = _Queue(tasks)
    first = queue.take()
    with _workers_serving(queue, worker_count, prepare) as workers:
        queue.work_off(partial(_this_lane_until_failure, queue), first)
        for worker in workers:
            worker.finish()
    if queue.error:
        raise queue.error
    return [queue.values[index] for index in range(len(tasks))]


class _Queue(Generic[Value]):
    """The tasks that wait, the values of those that are done, and the first error."""

    def __init__(self, tasks: Sequence[Callable[[Lane], Value]]) -> None:
        self.values: dict[int, Value] = {}
        self.error: BaseException | None = None
        self._tasks = tasks
        self._waiting = deque(range(len(tasks)))

    def take(self) -> int | None:
        """The index of the next task, or None."""
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def work_off(self, lane: Lane, index: int | None) -> None:
        """Do this task, and then others until none waits."""
        try:
            while index is not None:
                self.values[index] = self._tasks[index](lane)
                index = self.take()
        except BaseException as error:
            self.fail(error)

    def fail(self, error: BaseException) -> None:
        """Start no further task. A signal counts before an error, which it may have caused."""
        self._waiting.clear()
        if isinstance(error, _Abandoned):
            return
        if self.error is None or isinstance(error, Killed):
            self.error = error


def _this_lane_until_failure(
    queue: _Queue[Any], work: Callable[[Report], Value], report: Report
) -> Value:
    def report_or_stop(*values: Any) -> None:
        if queue.error:
            raise _Abandoned
        report(*values)

    return work(report_or_stop)


@contextmanager
def _workers_serving(
    queue: _Queue[Any], count: int, prepare: Callable[[], object]
) -> Iterator[list["_Worker"]]:
    """No worker outlives this block."""
    workers: list[_Worker] = []
    try:
        for _ in range(count):
            workers.append(_Worker(queue, prepare))
        yield workers
    finally:
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.close()


class _Worker:
    """A process, and the thread here that takes tasks for it."""

    _POLL_S = 0.1

    def __init__(self, queue: _Queue[Any], prepare: Callable[[], object]) -> None:
        # loky starts a new Python on every system, and does not run the user's script again.
        from joblib.externals.loky.backend import get_context

        context = get_context("loky")
        self._queue = queue
        self._is_ready = False
        self._is_killed = False
        self._connection, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._process.start()
        self._handle = psutil.Process(self._process.pid)
        far_end.close()
        self._thread = threading.Thread(target=self._take_tasks, args=(prepare,), daemon=True)
        self._thread.start()

    def finish(self) -> None:
        """Wait for the task that it has, unless any has failed."""
        while self._is_ready and self._thread.is_alive() and not self._queue.error:
            self._thread.join(self._POLL_S)

    def kill(self) -> None:
        """End the process at once. What it writes must be written atomically."""
        self._is_killed = True
        with suppress(psutil.NoSuchProcess):
            self._handle.kill()

    def close(self) -> None:
        """Wait until its task has closed its books."""
        self._thread.join()
        self._process.join()
        self._connection.close()

    def _take_tasks(self, prepare: Callable[[], object]) -> None:
        try:
            self._lane(partial(_without_report, prepare), print)
        except BaseException as error:
            self._queue.fail(error)
            return
        self._is_ready = True
        self._queue.work_off(self._lane, self._queue.take())
        self.kill()  # its memory is free for those that still work

    def _lane(self, work: Callable[[Report], Any], report: Report) -> Any:
        with self._reaching():
            self._connection.send_bytes(cloudpickle.dumps(work))
        while True:
            with self._reaching():
                kind, content = cloudpickle.loads(self._connection.recv_bytes())
            match kind:
                case "reported":
                    report(*content)
                case "printed":
                    console.say(content)
                case "raised":
                    raise content
                case "returned":
                    return next(warning_again([content]))

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """Say why the process is gone, if it is."""
        try:
            yield
        except (EOFError, OSError):
            self._process.join()
            if self._is_killed:
                raise _Abandoned from None
            if self._process.exitcode == -signal.SIGTERM:
                raise Killed(signal.SIGTERM) from None
            raise UserError(
                f"A worker process ended with code {self._process.exitcode}, perhaps for lack of "
                "memory. Run the same command with OMP_NUM_THREADS=1, which starts no worker."
            ) from None


def _without_report(prepare: Callable[[], object], report: Report) -> None:
    prepare()


def _serve(connection: Connection) -> None:
    """A worker's life. If its parent is killed, it ends with its next report."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which ends this

    def send(kind: str, content: object) -> None:
        connection.send_bytes(cloudpickle.dumps((kind, content)))

    def report(*values: object) -> None:
        send("reported", values)

    with suppress(EOFError, OSError), redirect_stdout(_Lines(partial(send, "printed"))):
        while True:
            pickled_work = connection.recv_bytes()
            try:
                send("returned", keeping_warnings(cloudpickle.loads(pickled_work), report))
            except BaseException as error:
                error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                send("raised", error)


class _Lines(io.TextIOBase):
    """A file that hands on each whole line."""

    def __init__(self, take: Callable[[str], None]) -> None:
        self._take = take
        self._unfinished = ""

    def write(self, text: str) -> int:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in lines:
            self._take(line)
        return len(text)
