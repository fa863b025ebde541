import mne
import numpy as np
import pandas as pd
import pytest

import rtlab
from tests.helpers import CHANNELS, MARKER_WORDS, make_raw, rts_ms, save

FILE = ["data.path=a_raw.fif", *MARKER_WORDS]


def epochs_of(subject, session, dropped=(), seed=0):
    raw = make_raw(30, seed=seed)
    events, codes = mne.events_from_annotations(raw, verbose="ERROR")
    metadata = pd.DataFrame({"Subject": subject, "session": session, "RT": rts_ms(30) / 1000})
    epochs = mne.Epochs(
        raw, events[1::3], {"go": codes["go"]}, -0.8, 0.8, None, metadata=metadata, verbose=50
    )
    return epochs.load_data().drop(list(dropped), verbose="ERROR")


def test_rows_are_the_kept_trials_and_windows_their_recorded_volts():
    raw = make_raw(30)
    raw[:, 1000] = np.nan  # in the window of the second trial
    save(raw, "a_raw.fif")

    trials = rtlab.read_trials(*FILE, "data.rt_max_ms=600")

    kept = np.flatnonzero((rts_ms(30) <= 600) & (np.arange(30) != 1))
    assert trials.table["trial"].tolist() == (kept + 1).tolist()
    np.testing.assert_allclose(trials.table["rt_ms"], rts_ms(30)[kept], atol=0.1)
    expected = [raw.get_data()[:, 300 + 600 * k : 500 + 600 * k] for k in kept]
    np.testing.assert_allclose(trials.windows(), expected, rtol=1e-5)
    assert trials.represent("covariance").shape == (len(kept), 4, 8, 8)
    assert trials.represent().shape == (len(kept), 72, 7, 5)
    assert trials.represent("bands", "datamodule.bands={mu:[8,13]}").shape == (len(kept), 8, 4)


def test_epochs_end_before_the_stimulus_and_can_be_read_again():
    save(make_raw(30), "a_raw.fif")
    trials = rtlab.read_trials(*FILE, "data.rt_max_ms=600")

    epochs = trials.to_epochs()
    again = rtlab.read_trials(epochs=epochs)

    assert (epochs.tmin, epochs.tmax, epochs.ch_names) == (-1, -0.005, CHANNELS)
    columns = ["subject", "trial", "onset_s", "rt_ms"]
    pd.testing.assert_frame_equal(again.table[columns], trials.table[columns])
    np.testing.assert_allclose(again.windows(), trials.windows(), rtol=1e-5)


@pytest.mark.parametrize("is_concatenated", [False, True])
def test_given_epochs_keep_their_sessions_and_trial_numbers(is_concatenated):
    given = [
        epochs_of("01", "pre", dropped=[0, 7]),
        epochs_of("01", "post", dropped=[3], seed=1),
        epochs_of("sub 2", "pre", seed=2),
    ]
    volts = np.vstack([epochs.get_data(tmax=0) for epochs in given])
    numbers = np.concatenate([epochs.selection + 1 for epochs in given])
    if is_concatenated:
        given = mne.concatenate_epochs(given, verbose="ERROR")

    trials = rtlab.read_trials(epochs=given)

    table = trials.table
    assert table.groupby(["subject", "session"], sort=False).size().to_dict() == {
        ("01", "pre"): 28,
        ("01", "post"): 29,
        ("sub 2", "pre"): 30,
    }
    assert table["trial"].tolist() == numbers.tolist()
    np.testing.assert_allclose(table["rt_ms"], rts_ms(30)[numbers - 1])
    np.testing.assert_allclose(table["onset_s"][:28], 3 * numbers[:28] - 0.5)
    np.testing.assert_allclose(trials.windows(), volts, rtol=1e-5)


def test_what_is_wrong_with_given_epochs_is_named():
    epochs = epochs_of("01", 1)
    with pytest.raises(rtlab.UserError, match="For MNE Epochs, write epochs="):
        rtlab.read_trials(arrays=epochs)
    with pytest.raises(rtlab.UserError, match="was given: ndarray"):
        rtlab.read_trials(epochs=epochs.get_data())
    with pytest.raises(rtlab.UserError, match=r"hold 0\.2 s"):
        rtlab.read_trials(epochs=epochs.copy().crop(-0.2))
    epochs.metadata = None
    with pytest.raises(rtlab.UserError, match="needs a column `subject`"):
        rtlab.read_trials(epochs=epochs)
