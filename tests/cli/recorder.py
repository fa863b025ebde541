"""A Hydra callback that writes down what it is told, and jobs that do next to nothing."""

import os
import time
from dataclasses import replace
from pathlib import Path

from hydra.experimental.callback import Callback

from rtlab.cli.arguments import Call
from rtlab.cli.commands import find_command
from rtlab.cli.composing import Composer
from rtlab.cli.multirun import JobComposer

RECORDER = "+hydra.callbacks.recorder._target_=tests.cli.recorder.Recorder"


class Recorder(Callback):
    def __init__(self):
        self.path = Path("events.txt").absolute()

    def write(self, *words):
        with self.path.open("a") as events:
            print(*words, file=events)

    def on_run_start(self, config, **_):
        self.write("run_start", config.hydra.mode.name)

    def on_run_end(self, config, job_return, **_):
        self.write("run_end", job_return.status.name)

    def on_multirun_start(self, config, **_):
        self.write("multirun_start", Path(config.hydra.sweep.dir).name)

    def on_multirun_end(self, config, **_):
        self.write("multirun_end")

    def on_job_start(self, config, **_):
        self.write("job_start", config.seed, Path(config.hydra.runtime.output_dir).name)

    def on_job_end(self, config, job_return, **_):
        self.write("job_end", job_return.status.name)


def events():
    return Path("events.txt").read_text().splitlines()


def composer_of(*overrides):
    return JobComposer(find_command("train"), Call("train", overrides, multirun=True), Composer())


def plan_of(*overrides):
    return composer_of(*overrides).plan


def launch(work, *overrides):
    """The jobs of a sweep in the folder `out`, with what `work` made of them."""
    with composer_of("output_dir=out", *overrides).launcher() as launcher:
        return launcher.launch(work, launcher.plan.jobs)


def hold(seed):
    """Note this process in `SEED.pids`, and return once the file `SEED.go` exists."""
    with Path(f"{seed}.pids").open("a") as pids:
        print(os.getpid(), file=pids)
    while not Path(f"{seed}.go").exists():
        time.sleep(0.1)


def held(job):
    hold(job.settings.seed)
    return replace(job, status="finished")


def pids_of(seed):
    """The process of each try of the `held` job with this seed."""
    path = Path(f"{seed}.pids")
    return [int(pid) for pid in path.read_text().split()] if path.exists() else []


def release(*seeds):
    for seed in seeds:
        Path(f"{seed}.go").touch()
