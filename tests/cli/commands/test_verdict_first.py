"""A quick fit's verdict does not wait for MLflow, or for what only the report needs."""

import subprocess
import sys

import pytest

from tests.helpers import QUICK, statuses

NAME_IMPORTS_AT_THE_VERDICT = """
import os
import sys

from rtlab.cli.main import main
from rtlab.reporting import outcome as scoring

def name_imports(verdict):
    print("imported:", *sys.modules, flush=True)
    os._exit(0)

scoring.say_verdict = name_imports
main(sys.argv[1:])
"""


@pytest.mark.slow
def test_the_verdict_of_a_ridge_needs_no_slow_library(cli, places):
    cli("train", *QUICK)
    command = [sys.executable, "-c", NAME_IMPORTS_AT_THE_VERDICT, "train", *QUICK, *places]
    imported = subprocess.check_output(command, text=True).partition("imported:")[2].split()
    assert "pandas" in imported
    assert not {"mlflow", "sklearn", "scipy.stats", "matplotlib", "torch"} & set(imported)


def test_a_failure_before_the_verdict_still_leaves_a_failed_run(cli, store_of, monkeypatch):
    monkeypatch.setattr("rtlab.models.classical.ridge.MAX_GRAM_SIDE", 1)
    cli("train", *QUICK, "tracking.experiment=late", code=2)
    assert statuses(store_of("late")) == ["FAILED"]
