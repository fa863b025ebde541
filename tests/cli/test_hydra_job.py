"""One run as a job of Hydra's: its callbacks, its folder and its mode."""

from pathlib import Path

import pytest

import rtlab
from rtlab.errors import UserError
from tests.cli.recorder import RECORDER, events
from tests.helpers import QUICK, metrics_of

pytestmark = pytest.mark.usefixtures("blank_pictures")


def test_callbacks_see_a_failure_and_no_empty_folder_is_left(cli):
    words = ["seed=4", "data.path=nowhere", "output_dir=a/b", "hydra.job.chdir=true"]
    printed = cli("train", RECORDER, *words, code=2)
    assert events() == ["run_start RUN", "job_start 4 b", "job_end FAILED", "run_end FAILED"]
    assert f"Error: data.path: {Path('nowhere').absolute()} does not" in printed
    assert "overrides" not in printed
    assert not Path("a").exists()


@pytest.mark.filterwarnings("default")
def test_a_callback_that_fails_only_warns(cli):
    Path("events.txt").mkdir()
    assert "Recorder.on_run_start raised" in cli("cache", RECORDER)


def test_the_python_call_refuses_a_launcher():
    with pytest.raises(UserError, match="launches only the jobs of a sweep"):
        rtlab.train("hydra/launcher=joblib")


@pytest.mark.slow
def test_a_run_in_hydras_folder_is_repeated_from_its_config_and_evaluated_in_a_multirun(cli):
    hydras = ["hydra.run.dir=out/${model.name}", "hydra.output_subdir=.hydra"]
    cli("train", *QUICK, RECORDER, *hydras)
    assert events()[1:] == ["job_start 0 ridge", "job_end COMPLETED", "run_end COMPLETED"]
    assert Path("out/ridge/.hydra/overrides.yaml").exists()

    assert "would replace the run" in cli("train", "--config-path", "out/ridge", code=2)
    cli("train", "--config-path", "out/ridge", "output_dir=again")
    trained_r = metrics_of("out/ridge")["test/r"]
    assert metrics_of("again")["test/r"] == trained_r

    assert "2] run=nowhere: failed" in cli(
        "evaluate", "-m", "run=again,nowhere", "output_dir=scored", code=1
    )
    assert metrics_of("scored/001_run=again")["test/r"] == pytest.approx(trained_r)
