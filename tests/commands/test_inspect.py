"""`rtlab inspect`."""

import numpy as np
import pandas as pd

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
    assert "rtlab train" in printed
