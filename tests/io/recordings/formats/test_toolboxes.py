"""FieldTrip's structures, the fields of EEGLAB's events, and files of bare arrays."""

import pickle
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from rtlab.config.data import Files, Reading
from rtlab.errors import UserError
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.reader import open_recording
from rtlab.io.recordings.recording import Source
from tests.helpers import CHANNELS, dataset_of, rts_ms, trials_of
from tests.io.recordings.formats.writers import N_TRIALS, SFREQ, export, spiked_raw

STIMULI = 300 * np.arange(N_TRIALS) + 250  # samples of `spiked_raw`, from 0
RTS_MS = rts_ms(N_TRIALS)
SIGNAL_UV = spiked_raw().get_data() * 1e6


def cells(values):
    return np.fromiter(values, object)


def structs(rows):
    return np.array([tuple(row.values()) for row in rows], [(name, object) for name in rows[0]])


def raw_structure(before=120, kept=slice(None)):
    """Trials that start `before` samples ahead of their stimulus, as ft_preprocessing cuts them."""
    trl = np.column_stack([STIMULI - before + 1, STIMULI + 90, -before + 0 * STIMULI]).astype(float)
    rows = trl[kept].astype(int)
    presses = STIMULI + RTS_MS * SFREQ / 1000
    events = [
        {"type": "STATUS", "sample": sample + 1.0, "value": code}
        for code, samples in [(11.0, STIMULI), (99.0, presses)]
        for sample in samples
    ]
    return {
        "label": cells(CHANNELS),
        "trial": cells(SIGNAL_UV[:, first - 1 : last] for first, last, _ in rows),
        "time": cells(np.arange(offset, 90) / SFREQ for _, _, offset in rows),
        "trialinfo": np.column_stack([np.full(N_TRIALS, 11), RTS_MS / 1000])[kept],
        "sampleinfo": trl[kept, :2],
        "cfg": {"previous": {"trl": trl, "event": structs(events)}},
    }


def timelock_structure():
    data = raw_structure()
    trials = np.stack(data["trial"])
    return data | {"trial": trials, "time": data["time"][0], "dimord": "rpt_chan_time"}


def opened(path):
    return open_recording(Source(Path(path), "a", "1"), Reading())


@pytest.mark.parametrize(
    "variables",
    [
        {"data": raw_structure()},
        {"clean": raw_structure(before=110 + 3 * np.arange(N_TRIALS)) | {"fsample": 500.0}},
        {"erp": timelock_structure()},
        raw_structure(),
    ],
    ids=["raw", "uneven trials and a stale rate", "timelock", "save -struct"],
)
def test_fieldtrip_windows_end_just_before_time_zero(variables):
    savemat("P1.mat", variables, do_compression=True)
    dataset = dataset_of(".", "waveform", stimulus=11, rt_column="2", window_s=1)
    np.testing.assert_allclose(dataset.table["rt_ms"], RTS_MS)
    assert (np.abs(dataset.x[:, 0]).argmax(axis=1) == 99).all()
    np.testing.assert_allclose(dataset.x[:, 0, 99], 200, atol=15)


def test_trialinfo_may_name_its_columns():
    trialinfo = structs([{"condition": "go", "RT": rt_ms} for rt_ms in RTS_MS])
    savemat("a.mat", {"data": raw_structure() | {"trialinfo": trialinfo}})
    table = trials_of("a.mat", stimulus="go", rt_column="rt").table
    np.testing.assert_allclose(table["rt_ms"], RTS_MS)


def test_the_history_gives_the_responses_and_the_rejected_trials():
    is_kept = np.arange(N_TRIALS) % 4 != 1
    data = raw_structure(kept=is_kept)
    savemat("a.mat", {"data": data})
    table = trials_of("a.mat", stimulus=11, response=99).table
    np.testing.assert_allclose(table["rt_ms"], RTS_MS[is_kept])
    assert opened("a.mat").epochs_kept == is_kept.tolist()

    made_up = 210 * np.arange(is_kept.sum())[:, np.newaxis] + [1, 210]
    savemat("a.mat", {"data": data | {"sampleinfo": made_up}})
    recording = opened("a.mat")
    assert set(recording.events.table["marker"]) == {"11"}
    assert recording.epochs_kept is None


def test_one_long_trial_is_a_continuous_recording():
    n_samples = SIGNAL_UV.shape[1]
    data = {
        "label": cells(CHANNELS),
        "trial": cells([SIGNAL_UV]),
        "time": cells([np.arange(n_samples) / SFREQ]),
        "sampleinfo": [1, n_samples],
    }
    savemat("a.mat", {"data": data, "event": raw_structure()["cfg"]["previous"]["event"]})
    table = trials_of("a.mat", stimulus=11, response=99).table
    np.testing.assert_allclose(table["onset_s"], STIMULI / SFREQ)
    np.testing.assert_allclose(table["rt_ms"], RTS_MS)


def test_logs_and_conversions_are_no_recordings_but_a_damaged_file_is():
    savemat("ann.mat", {"data": raw_structure()})
    savemat("P1_clean.mat", {"data": raw_structure()})
    savemat("keys.mat", {"keys": {"trial": [1, 2], "time": [3, 4], "label": cells("ab")}})
    Path("P1.bdf").touch()
    Path("bo.mat").write_bytes(Path("ann.mat").read_bytes()[:133])
    sources, _ = find_sources(Files(path="."))
    assert {source.path.name for source in sources} == {"ann.mat", "bo.mat", "P1.bdf"}


def test_any_damage_gives_a_recording_or_a_clear_error():
    rng = np.random.default_rng(0)
    data = raw_structure(before=5, kept=slice(2))
    oddities = [[], "a", np.nan, -1e300, np.ones((2, 2)), cells([1, "a"]), {"a": 1}]
    n_read = 0
    for attempt in range(80):
        if attempt % 2:
            savemat(
                "a.mat", {"data": data | {rng.choice([*data, "hdr"]): rng.choice(cells(oddities))}}
            )
        else:
            savemat("a.mat", {"data": data})
            content = np.fromfile("a.mat", np.uint8)
            content[rng.integers(900, size=2)] = rng.integers(256, size=2)
            content.tofile("a.mat")
        with suppress(UserError):
            find_sources(Files(path="."))
            n_read += opened("a.mat").n_samples == 190
    assert 0 < n_read < 80


class Trap:
    def __reduce__(self):
        return Path("unpickled").touch, ()


@pytest.mark.parametrize("name", ["a.mat", "a.npz"])
def test_bare_arrays_are_listed_and_never_unpickled(name):
    if name == "a.mat":
        savemat(name, {"X": np.zeros((5, 4, 3)), "code": pickle.dumps(Trap())})
    else:
        np.savez(name, X=np.zeros((5, 4, 3)), code=cells([Trap()]))
    for path in (name, "."):
        with pytest.raises(UserError, match=r"(?s)X \(5x4x3 .*code .*rtlab\.Arrays"):
            trials_of(path, stimulus="go", rt_column="rt")
    assert not Path("unpickled").exists()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("is_epoched", [False, True])
@pytest.mark.parametrize("stimulus", ["go", 11.0])
def test_an_rt_may_be_a_field_of_eeglabs_events(is_epoched, stimulus):
    raw = spiked_raw()
    if is_epoched:
        onsets = np.column_stack([STIMULI, 0 * STIMULI, 0 * STIMULI + 1])
        epochs = mne.Epochs(raw, onsets, tmin=-1.2, tmax=0.79, baseline=None, verbose="ERROR")
        epochs.load_data().export("a.set", verbose="ERROR")
    else:
        export("set", raw, Path())
    eeg = {name: value for name, value in loadmat("a.set").items() if name[0] != "_"}
    latencies = 200 * np.arange(N_TRIALS) + 121.0 if is_epoched else STIMULI + 1.0
    rts = [[], *RTS_MS[1:]]
    events = [
        {"type": kind, "latency": latency, "RT": rt}
        for latency, stimulus_rt in zip(latencies, rts, strict=True)
        for kind, rt in [("photo", 1.0), (stimulus, stimulus_rt)]
    ]
    eeg["event"] = structs(events)
    if is_epoched:
        epoch = {"eventtype": cells(["photo", stimulus]), "eventlatency": cells([0.0, 0.0])}
        eeg["epoch"] = structs([epoch] * N_TRIALS)
    savemat("a.set", {"EEG": eeg}, appendmat=False)
    table = trials_of("a.set", stimulus=str(stimulus), rt_column="rt").table
    np.testing.assert_allclose(table["rt_ms"], [np.nan, *RTS_MS[1:]])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_eeglabs_original_events_show_which_epochs_were_rejected():
    epochs = mne.EpochsArray(np.ones((3, 1, 50)), mne.create_info(["Cz"], SFREQ, "eeg"), tmin=-0.3)
    epochs.export("a.set", verbose="ERROR")
    eeg = {name: value for name, value in loadmat("a.set").items() if name[0] != "_"}
    eeg["urevent"] = structs([{"type": kind} for kind in ["go", "press"] * 5])
    eeg["event"] = structs(
        [
            {"type": "go", "latency": 50.0 * epoch + 31, "urevent": number}
            for epoch, number in enumerate([1, 5, 7])
        ]
    )
    savemat("a.set", eeg, appendmat=False)
    assert opened("a.set").epochs_kept == [True, False, True, True, False]


def test_an_eeglab_event_of_type_minus_99_is_a_boundary(tmp_path):
    path = export("set", spiked_raw(), tmp_path)
    events = [{"type": 1.0, "latency": 251.0}, {"type": -99.0, "latency": 200.5}]
    variables = {name: value for name, value in loadmat(path).items() if name[0] != "_"}
    savemat(path, variables | {"event": structs(events)})
    assert [(span.start, span.is_break) for span in opened(path).spans] == [(200, True)]


def test_the_keys_of_an_mffs_events_are_columns(monkeypatch):
    raw = spiked_raw()
    keys = [{"event_key_cel#": 2}, {"event_key_rtim": 368, "label": "x"}]
    raw.set_annotations(mne.Annotations([2.5, 3.1], 0, ["stm+", "TRSP"], extras=keys))
    monkeypatch.setattr(mne.io, "read_raw_egi", lambda *_, **__: raw)
    Path("a.mff").mkdir()
    table = trials_of("a.mff", stimulus="stm+", rt_column="rtim").table
    assert table["rt_ms"].tolist() == [368]
