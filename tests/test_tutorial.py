"""The tutorial, run as it is written."""

import re
import shlex
from pathlib import Path

import pytest

from rtlab.cli.main import main
from tests.helpers import ROOT
from tests.test_project import shell_blocks

PAGE = ROOT / "docs/tutorial.md"


def block_of(language):
    (block,) = re.findall(rf"^```{language}\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
    return block


@pytest.mark.slow
def test_the_tutorial_ends_on_a_figure_of_the_planted_effect(capsys, store_uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_uri)
    commands = shell_blocks(PAGE).splitlines()
    for command in commands:
        assert main(shlex.split(command)[1:]) == 0
    printed = capsys.readouterr().out
    assert f"Check the trials:  {commands[2]}" in printed
    assert block_of("text") in printed

    for name in re.findall(r"`(first/\S+)`", PAGE.read_text("utf-8")):
        assert Path(name).exists()
    names = {}
    exec(block_of("python"), names)
    strongest = names["marked"].head(4)
    assert set(strongest["band"]) <= {"theta", "alpha"}
    assert {"CP3", "P3"} <= set(strongest["channel"])
