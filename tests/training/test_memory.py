"""A fit that cannot have its memory is refused before any window is read."""

import re
from pathlib import Path

import mne
import numpy as np
import pytest

from rtlab.cli.commands import train
from rtlab.cli.main import main
from rtlab.training import memory
from tests.helpers import MARKER_WORDS, make_raw, save


@pytest.mark.slow
def test_the_refusal_comes_first_and_its_advice_works(monkeypatch, capsys, blank_pictures, places):
    cap = mne.channels.make_standard_montage("biosemi64").ch_names
    monkeypatch.setattr(memory, "free_memory_bytes", lambda: 4e6)
    words = ["train", *MARKER_WORDS, places[1]]
    whole = f"data.path={save(make_raw(80, channels=cap), 'a_raw.fif')}"

    assert main([*words, whole, "model=riemann"]) == 2
    message = " ".join(capsys.readouterr().err.split())
    assert "0.004 GB are free" in message
    assert not Path(".rtlab_cache/representations").exists()

    assert "model=ensemble" in message
    assert main([*words, whole, "model=ensemble"]) == 0
    trials = int(re.search(r"at most (\d+) trials", message)[1])
    monkeypatch.setattr(memory, "free_memory_bytes", lambda: 4e6 * 40 / trials)
    part = f"data.path={save(make_raw(40, channels=cap), 'b_raw.fif')}"
    assert main([*words, part, "model=riemann"]) == 0


def test_running_out_of_memory_is_no_traceback(cli, monkeypatch):
    monkeypatch.setattr(train, "answered_trials", lambda *_: np.empty(2**58, np.uint8))
    assert "The memory ran out. Unable to allocate" in cli("train", code=2)
