from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import rtlab
from tests.helpers import MARKER_WORDS, make_raw, predictions_of, rts_ms, save

DATA = ["data.path=eeg", *MARKER_WORDS]


@pytest.fixture
def raws():
    raws = [make_raw(40, seed=seed) for seed in range(4)]
    for number, raw in enumerate(raws, 1):
        save(raw, f"eeg/P{number}_raw.fif")
    Path("eeg/participants.csv").write_text("subject,group\n1,a\n2,a\n3,b\n4,b\n")
    return raws


def test_a_row_has_its_trials_metadata_confounds_and_features(raws, cli):
    cli("export", *DATA, "output_dir=out")

    table = pd.read_csv("out/features.csv")
    row = table.query("subject == 'P3' and trial == 2").squeeze()
    window_uv = 1e6 * signal.detrend(raws[2].get_data("Cz")[0, 900:1100])
    hz, density = signal.welch(window_uv, 200, nperseg=200, nfft=800)
    assert len(table) == 160
    assert row["group"] == "b"
    assert row["previous_rt_ms"] == pytest.approx(rts_ms()[0], abs=0.1)
    assert row["Cz_alpha"] == pytest.approx(np.log10(density[32:48].mean()), abs=1e-4)
    assert hz[32] == 8
    assert np.isfinite(row["eye_power_0"])


@pytest.mark.slow
def test_a_run_adds_its_out_of_fold_predictions_unless_the_data_changed(raws, cli):
    rtlab.train(
        *DATA,
        "model=ridge",
        "datamodule=periodogram",
        "split=subject",
        "split.folds=4",
        "output_dir=run",
    )

    cli("export", "run=run", "output_dir=out")

    table = pd.read_csv("out/features.csv")
    both = table.merge(predictions_of("run"), on=["recording", "trial"], suffixes=("", "_run"))
    assert len(both) == 160
    np.testing.assert_allclose(both["residual_ms"], both["rt_ms"] - both["predicted_ms_run"])
    assert (both["fold"] == both["fold_run"]).all()

    save(raws[0].crop(10), "eeg/P1_raw.fif")
    assert "The data have changed since the run" in cli("export", "run=run", code=2)
