"""An `output_dir` loses nothing."""

import errno
import os
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import QUICK, predictions_of


def test_a_users_own_files_are_not_replaced(cli):
    Path("mine").mkdir()
    Path("mine/report.html").write_text("my own")
    assert "rtlab did not write" in cli("train", "output_dir=mine", code=2)


@pytest.mark.slow
def test_another_command_does_not_replace_a_training_run(cli, trained):
    folder = trained.output_dir
    printed = cli("evaluate", f"run={folder}", f"output_dir={folder}", code=2)
    assert "holds the result" in printed


@pytest.mark.slow
def test_a_full_disk_keeps_the_earlier_run(cli, monkeypatch):
    cli("train", *QUICK, "output_dir=out")
    before = predictions_of("out")
    write_bytes = Path.write_bytes

    def fill_up_at_the_report(path, content):
        if path.name.endswith("report.html"):
            write_bytes(path, content[:100])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_up_at_the_report)
    assert "No space left" in cli("train", *QUICK, "seed=1", "output_dir=out", code=2)
    pd.testing.assert_frame_equal(predictions_of("out"), before)
