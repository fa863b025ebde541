"""`rtlab inspect`."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import MARKER_WORDS, make_raw, rts_ms, save


def test_inspect_writes_a_row_a_stimulus_and_names_suspect_channels(cli):
    raw = make_raw()
    raw._data[1] = 0
    raw._data[2] = raw._data[2].clip(-1e-5, 1e-5)
    raw._data[3] *= 8
    path = save(raw, "a_raw.fif")

    printed = cli("inspect", f"data.path={path}", "data.start=cue", *MARKER_WORDS, "output_dir=out")

    table = pd.read_csv("out/trials.csv")
    assert list(table) == ["subject", "recording", "trial", "onset_s", "wait_s", "rt_ms", "dropped"]
    np.testing.assert_allclose(table["wait_s"], np.full(30, 1.5), atol=1e-2)
    np.testing.assert_allclose(table["rt_ms"], rts_ms(), atol=1e-2)
    assert "1 flat, 1 clipped, 1 noisy" in printed
    assert "experiment=recommended split.folds=1" in printed
    assert "is used uncleaned" in Path("out/report.html").read_text("utf-8")


def proposed_words(printed):
    """The settings of the first proposed command, as a shell would pass them on."""
    line = next(line for line in printed.splitlines() if line.startswith("Check the trials:"))
    return shlex.split(line.partition("rtlab inspect")[2])


@pytest.mark.slow
def test_a_proposed_command_runs_as_printed_whatever_the_names(cli):
    raw = make_raw()
    raw.annotations.rename({"cue": "null", "go": "it's [a], ${b}", "press": 'key "1"; $x'})
    printed = cli("inspect", f"data.path={save(raw, 'my eeg/a_raw.fif')}")
    assert "30 of 30 stimuli have an RT" in printed

    cli("inspect", *proposed_words(printed), "output_dir=out")

    table = pd.read_csv("out/trials.csv")
    np.testing.assert_allclose(table["rt_ms"], rts_ms(), atol=1e-2)
    np.testing.assert_allclose(table["wait_s"], 1.5, atol=1e-2)


def save_with_log(subject, log):
    raw = make_raw(seed=subject)
    raw.set_annotations(raw.annotations[raw.annotations.description != "press"])
    save(raw, f"study/p{subject}_raw.fif")
    Path("study/logs").mkdir(exist_ok=True)
    log.to_csv(f"study/logs/p{subject}_task.csv", index=False)


@pytest.mark.slow
def test_logs_beside_the_recordings_are_proposed_with_their_rows(cli):
    for subject in (1, 2):
        rts = [*rts_ms(4), *(rts_ms() + subject)]
        save_with_log(subject, pd.DataFrame({"phase": ["practice"] * 4 + ["main"] * 30, "RT": rts}))

    cli("inspect", *proposed_words(cli("inspect", "data.path=study")), "output_dir=out")

    table = pd.read_csv("out/trials.csv")
    np.testing.assert_allclose(table["rt_ms"], [*(rts_ms() + 1), *(rts_ms() + 2)])


def test_a_log_that_cannot_be_paired_is_named_but_not_proposed(cli):
    save_with_log(1, pd.DataFrame({"trial": range(37), "rt": rts_ms(37)}))
    printed = cli("inspect", "data.path=study")
    assert "p1_task.csv has 37 rows" in printed
    assert "rtlab train" not in printed
