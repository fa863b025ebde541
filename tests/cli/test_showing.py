"""Hydra's flags that print, and tab completion."""

import logging
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from rtlab.cli.main import main
from tests.helpers import ROOT


@pytest.fixture
def printed(capsys, monkeypatch):
    """Runs `rtlab` and returns its output. `--info` adds a log handler, which is taken away."""
    root = logging.getLogger()
    monkeypatch.setattr(root, "handlers", [])
    level = root.level

    def run(*words):
        assert main(words) == 0
        return capsys.readouterr().out

    yield run
    root.setLevel(level)


def test_cfg_job_leaves_interpolations_until_resolve(printed):
    words = ["train", "data.path=${hydra:runtime.cwd}/my eeg (2)", "data.stimulus=Reiz ä, S  1"]
    config = yaml.safe_load(printed(*words, "--cfg", "job"))
    assert config["data"]["path"] == "${hydra:runtime.cwd}/my eeg (2)"
    assert "hydra" not in config

    data = yaml.safe_load(printed(*words, "--cfg=job", "--resolve", "-p", "data"))
    assert data["path"] == f"{Path.cwd()}/my eeg (2)"
    assert data["stimulus"] == ["Reiz ä", "S  1"]


def test_cfg_alone_resolves_and_takes_no_setting_for_its_value(printed):
    config = yaml.safe_load(printed("train", "-m", "--cfg", "scheduler=cosine"))
    assert config["scheduler"]["T_max"] == config["trainer"]["max_epochs"]
    assert not list(Path().iterdir())


def test_cfg_hydra_shows_the_launcher(printed):
    config = yaml.safe_load(printed("train", "hydra/launcher=joblib", "--cfg", "hydra"))
    assert list(config) == ["hydra"]
    assert config["hydra"]["launcher"]["n_jobs"] == -1


def test_info_shows_what_was_chosen(printed):
    assert "datamodule: covariance" in printed("train", "--info", "defaults-tree", "model=riemann")


@pytest.mark.parametrize(
    ("line", "choices"),
    [
        ("rtlab tr", ["train"]),
        ("rtlab train model=ri", ["model=ridge", "model=riemann"]),
        ("rtlab train sweeps=new", ["sweeps=new_subjects"]),
        ("rtlab train -m model=svm,sgd data.path='a (b' model.ep", ["model.epsilon="]),
        ("rtlab train --config-dir mine data=lab", ["data=lab_a"]),
        ("rtlab train doc", []),  # no folder beside conf/ but sweeps/ is a group
        ("rtlab train model=nope seed=(", []),
        ("rtlab train --cf", []),
    ],
)
def test_completion(printed, monkeypatch, line, choices):
    Path("mine/data").mkdir(parents=True)
    Path("mine/data/lab_a.yaml").write_text("stimulus: go")
    monkeypatch.setenv("COMP_LINE", line)
    assert printed("-sc", "query=bash").split() == choices


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("bash"), reason="needs bash")
def test_bash_completes_the_script():
    script = f"""
        PATH="{Path(sys.executable).parent}:$PATH"
        eval "$(python evaluate.py -sc install=bash)"
        COMP_LINE="python evaluate.py data.stimulus_d" COMP_CWORD=2
        hydra_bash_completion
        echo "$COMPREPLY"
    """
    completed = subprocess.check_output(["bash", "-c", script], cwd=ROOT, text=True)
    assert completed.strip() == "data.stimulus_delay_ms="
