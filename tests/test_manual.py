"""The commands of the pages on reading data, run as they are written."""

import re
import shlex

import mne
import numpy as np
import pytest

from rtlab.reporting import page
from tests import manual_files
from tests.helpers import ROOT, prepared
from tests.test_project import shell_blocks

DOCS = ROOT / "docs"
PROGRAMS = re.findall(
    r"^\| ([^|]+) \| [^|]+ \| `(data\.path=.*)` \|$", (DOCS / "your-data.md").read_text(), re.M
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    with pytest.MonkeyPatch.context() as patch, mne.use_log_level("ERROR"):
        patch.chdir(folder)
        manual_files.write_recordings()
        manual_files.write_devices()
        manual_files.write_logs()
        manual_files.write_cohorts()
    return folder


@pytest.fixture(autouse=True)
def _among_the_files(files, monkeypatch, _own_folder):
    monkeypatch.chdir(files)
    # Drawing would take most of the time, and has its own tests.
    monkeypatch.setattr(page, "save_chart", lambda *_: b"")


def test_every_row_of_the_table_of_programs_is_run():
    table = (DOCS / "your-data.md").read_text().split("| What to type |\n")[1].split("\n\n")[0]
    assert len(PROGRAMS) == table.count("\n") > 0


@pytest.mark.parametrize(("program", "words"), PROGRAMS, ids=[name for name, _ in PROGRAMS])
def test_what_to_type_for_a_program_gives_its_trials(program, words):
    """`rtlab train` up to its fit."""
    _, dataset = prepared(*shlex.split(words), "model=ridge", "datamodule=periodogram")
    np.testing.assert_allclose(dataset.table["rt_ms"], manual_files.RT_MS, atol=0.01)
    assert (dataset.table["dropped"] == "").all()


@pytest.mark.slow
def test_the_pages_commands_run(cli):
    """With the quickest model. The preset comes last, so `latest` is the run on `my_eeg/`."""
    pages = [DOCS / f"{name}.md" for name in ("your-data", "timing", "predicting")]
    commands = r"^rtlab (inspect|train|evaluate|predict) (.*)$"
    lines = re.findall(commands, "".join(map(shell_blocks, pages)), re.M)
    assert {command for command, _ in lines} == {"inspect", "train", "evaluate", "predict"}
    for command, rest in sorted(lines, key=lambda line: "downloads/" in line[1]):
        words = shlex.split(rest, comments=True)
        if command != "inspect":
            words.append("tracking.experiment=manual")
        if command == "train":
            words += ["model=ridge", "datamodule=periodogram"]
        cli(command, *words)
