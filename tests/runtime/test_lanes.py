"""Tasks in this process and in a real worker: their values, their reports and their ends."""

import os
import signal
import threading
import time

import psutil
import pytest

from rtlab.errors import Killed, UserError
from rtlab.runtime.lanes import side_by_side
from tests.helpers import wait_for


def beside_a_worker(work, here=lambda report: "here"):
    """The values of two tasks, and the reports. The first waits until a worker has the second."""
    has_begun = threading.Event()
    reports = []

    def first(lane):
        assert has_begun.wait(60)
        return lane(here, lambda: None)

    def second(lane):
        has_begun.set()
        return lane(work, reports.append)

    return side_by_side([first, second], 1, int), reports


def test_a_worker_reports_prints_and_returns(capsys):
    def work(report):
        report(1)
        print("a line")
        report(2)
        return os.getpid()

    (here, pid), reports = beside_a_worker(work)
    assert (here, reports) == ("here", [1, 2])
    assert "a line" in capsys.readouterr().out
    assert not psutil.pid_exists(pid)


def test_quick_tasks_do_not_wait_for_a_worker():
    tasks = [lambda lane: lane(lambda report: os.getpid(), print)] * 3
    assert side_by_side(tasks, 1, lambda: time.sleep(600)) == [os.getpid()] * 3


@pytest.mark.parametrize(
    ("work", "message"),
    [(lambda report: int("x"), "invalid literal"), (lambda report: os._exit(9), "code 9")],
)
def test_a_workers_failure_ends_the_task_here(work, message):
    with pytest.raises((ValueError, UserError), match=message):
        beside_a_worker(work, here=lambda report: wait_for(report, "the failure"))


def test_a_signal_ends_a_busy_worker(tmp_path):
    pid_file = tmp_path / "pid"

    def work(report):
        pid_file.write_text(str(os.getpid()))
        time.sleep(600)

    def interrupted(report):
        wait_for(lambda: pid_file.exists() and pid_file.read_text(), "the worker")
        raise Killed(signal.SIGINT)

    with pytest.raises(Killed):
        beside_a_worker(work, here=interrupted)
    assert not psutil.pid_exists(int(pid_file.read_text()))
