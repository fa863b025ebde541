"""`analysis=horizon`, on an effect that lives only in the last half second."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import rtlab
from rtlab.analysis.leads import previous_trial_share
from tests.helpers import MARKER_WORDS, MARKERS, make_raw, metrics_of, rts_ms, save, trials_of

SFREQ = 100
TRIALS = 150
QUICK = ["model=ridge", "datamodule=periodogram", "split.test_fraction=0.4", *MARKER_WORDS]


def raw_with_late_effect():
    """The size of a 10 Hz rhythm in the 0.5 s before each stimulus follows that trial's RT."""
    rng = np.random.default_rng(0)
    rt_s = rng.uniform(0.25, 0.7, TRIALS)
    go_s = 3 * np.arange(TRIALS) + 4
    volts = rng.normal(0, 10e-6, (1, SFREQ * (go_s[-1] + 2)))
    for onset_s, size in zip(go_s, rt_s - 0.25, strict=True):
        phases = 2 * np.pi * (np.arange(50) / 10 + rng.random())
        volts[0, SFREQ * onset_s - 50 : SFREQ * onset_s] += 60e-6 * size * np.sin(phases)
    raw = mne.io.RawArray(volts, mne.create_info(["Cz"], SFREQ, "eeg"), verbose="ERROR")
    names = ["go"] * TRIALS + ["press"] * TRIALS
    return raw.set_annotations(mne.Annotations([*go_s, *(go_s + rt_s)], 0, names))


@pytest.mark.slow
def test_the_warning_ends_where_the_effect_does(places):
    raw = raw_with_late_effect()
    raw.annotations.append(8.2, 0.1, "BAD_movement")  # in the third trial's window at 1 s alone
    words = [f"data.path={save(raw, 'late_raw.fif')}", *QUICK, *places]
    found = rtlab.analyze("analysis=horizon", "analysis.leads_s=[1,0,0.25,0.5]", *words)

    leads = found.ranking.set_index("lead_s")
    assert leads["verdict"].to_dict() == {0: "yes", 0.25: "yes", 0.5: "no", 1: "no"}
    assert leads["change_high"][0.5] < 0
    assert found.metrics["horizon/warning_s"] == 0.25
    assert found.metrics["horizon/trials"] == TRIALS - 1
    assert "0.25 s ahead, but that is not shown 0.5 s ahead" in found.verdict
    assert metrics_of(found.output_dir)["lead_250ms/r_partial"] == leads["r_partial"][0.25]
    assert (found.output_dir / "figures/horizon.csv").exists()

    # Where no trial is lost, a lead's score is that of training with that `data.lead_s`.
    trained = rtlab.train("data.lead_s=1", *words)
    assert leads["r_partial"][1] == pytest.approx(trained.metrics["test/r_partial"])


@pytest.mark.parametrize(
    ("lead_s", "share"), [(1, 0), (1.495, np.sum(rts_ms()[:-1] > 505) / 30), (2.1, 1)]
)
def test_the_share_of_windows_that_reach_the_previous_trial(lead_s, share):
    """Stimuli are 3 s apart, so a window of 1 s reaches a press later than 2 − lead s."""
    trials = trials_of(save(make_raw(), "a_raw.fif"), window_s=1, lead_s=lead_s, **MARKERS)
    assert previous_trial_share(trials) == pytest.approx(share)


def test_epochs_that_are_too_short_are_refused_with_the_fix(cli):
    raw = make_raw(40, channels=["Cz"])
    events, ids = mne.events_from_annotations(raw, {"go": 1}, verbose="ERROR")
    metadata = pd.DataFrame({"rt_ms": rts_ms(40)})
    epochs = mne.Epochs(raw, events, ids, -1, 0.1, None, metadata=metadata, verbose="ERROR")
    epochs.save("a-epo.fif", verbose="ERROR")
    words = ["data.path=a-epo.fif", "data.stimulus=go", "data.rt_column=rt_ms", *QUICK[:2]]
    printed = cli("analyze", "analysis=horizon", *words, code=2)
    assert "cannot end the window 0.25 s before" in printed
    assert "data.window_s=0.5" in printed


def test_a_table_has_no_horizon(cli):
    Path("trials.csv").write_text("subject,rt,alpha\na,300,1\n")
    words = ["data.path=trials.csv", "data.features=[alpha]", "data.rt_column=rt"]
    assert "needs a signal" in cli("analyze", "analysis=horizon", *words, code=2)
