"""A project's folder that is handed on, or that has an odd name."""

import shutil
from pathlib import Path

import pytest
import yaml

from rtlab.cli.main import main
from rtlab.config.paths import after_move
from tests.helpers import MARKER_WORDS, metrics_of

pytestmark = pytest.mark.usefixtures("blank_pictures")


def test_a_path_follows_its_project_only_once_it_is_gone(tmp_path):
    old, new = tmp_path / "old", tmp_path / "deeper" / "new"
    for project in (old, new):
        (project / "eeg").mkdir(parents=True)
        (project / "eeg" / "a.edf").touch()
    folders = (old / "outputs" / "run", new / "mlruns" / "1" / "artifacts")
    assert after_move(f"{old}/eeg/*.edf", *folders) == f"{old}/eeg/*.edf"
    shutil.rmtree(old)
    assert after_move(f"{old}/eeg/*.edf", *folders) == str(new / "eeg" / "*.edf")
    assert after_move(f"{old}/logs", *folders) is None


@pytest.mark.slow
def test_a_moved_run_repeats_and_is_scored_again_whatever_its_folder_is_called(
    two_subjects, tmp_path, monkeypatch
):
    old, new = tmp_path / "a${x}", tmp_path / "elsewhere" / "b${y}"
    shutil.copytree(two_subjects, old / "eeg")
    monkeypatch.chdir(old)
    data = [f"data.path={old}/eeg", *MARKER_WORDS, "data.channels=[C3,Cz]"]
    assert (
        main(["train", "-m", "model=ridge", *data, "hydra.sweep.subdir=job", "output_dir=out"]) == 0
    )

    new.parent.mkdir()
    monkeypatch.chdir(tmp_path)
    old.rename(new)
    monkeypatch.chdir(new)
    assert main(["train", "--config-path", "out/job", "output_dir=again"]) == 0
    assert main(["evaluate", "run=out/job", "output_dir=scored"]) == 0
    for folder in ("again", "scored"):
        assert metrics_of(folder)["test/r"] == pytest.approx(metrics_of("out/job")["test/r"])
    assert yaml.safe_load(Path("again/config.yaml").read_text())["data"]["path"] == str(new / "eeg")
    assert not old.exists()
