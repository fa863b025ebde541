"""What survives a signal or a hard kill."""

import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import FEW_CHANNELS, RTLAB, SMALL, predictions_of, statuses, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_pictures")]

# Runs a command, and kills itself after so many calls of a function, as `kill -9` would.
KILLER = """
import os
import pkgutil
import signal
import sys

from rtlab.cli.main import main

owner_name, function_name, fatal_call, *words = sys.argv[1:]
owner = pkgutil.resolve_name(owner_name)
original = getattr(owner, function_name)
calls = []

def fatal(*arguments):
    original(*arguments)
    calls.append(1)
    if len(calls) == int(fatal_call):
        os.kill(os.getpid(), signal.SIGKILL)

setattr(owner, function_name, fatal)
main(words)
"""
WHILE_CACHING = ("numpy.lib.format", "write_array_header_1_0", "3")
AT_THE_THIRD_EPOCHS_END = ("rtlab.models.networks.callbacks:FitProgress", "_report", "3")
WHILE_WRITING_THE_FOLDER = ("rtlab.reporting.outcome", "write_csv", "1")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_a_fit_leaves_killed(places, store_of, number):
    endless = ["model=fcnn", "trainer.max_epochs=99999", "trainer.patience=99999"]
    command = [*RTLAB, "train", *SMALL, *endless, f"tracking.experiment={number}", *places]
    store = store_of(str(number))

    def has_logged_an_epoch():
        running = store.search({}, "RUNNING")
        return any("val/loss" in run.data.metrics for run in running)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(has_logged_an_epoch, "an epoch")
            process.send_signal(number)
            assert process.wait(60) == 128 + number
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()
    assert statuses(store) == ["KILLED"]


def test_a_hard_kill_at_any_stage_loses_nothing(cli, places, store_of):
    words = [*SMALL, FEW_CHANNELS, "model=fcnn", "trainer.max_epochs=4"]
    cli("train", *words, "output_dir=clean")

    words += ["cache_dir=new_cache", "output_dir=out", "tracking.experiment=hard"]
    for moment in (WHILE_CACHING, AT_THE_THIRD_EPOCHS_END, WHILE_WRITING_THE_FOLDER):
        command = [sys.executable, "-c", KILLER, *moment, "train", *places, *words]
        process = subprocess.run(command, capture_output=True, text=True)
        assert process.returncode == -signal.SIGKILL, process.stderr
        assert not Path("out/metrics.json").exists(), process.stderr
    assert "after epoch 2" in process.stdout
    printed = cli("evaluate", "run=latest", "tracking.experiment=hard", code=2)
    assert "no finished training run" in printed

    cli("train", *words)
    pd.testing.assert_frame_equal(predictions_of("out"), predictions_of("clean"))
    assert statuses(store_of("hard")) == ["FINISHED", "KILLED", "KILLED", "KILLED"]
    for folder in ("new_cache", "out"):
        assert not list(Path(folder).rglob("*partial*"))
