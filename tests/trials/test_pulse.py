"""Whatever the format, rate, gap and first sample, a window ends just before its stimulus."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rtlab.io.recordings.reader import open_recording
from tests.helpers import save, trials_of
from tests.io.recordings.formats import writers

DURATION_S = 20
PULSE_UV = 300
COUNTER_PERIOD = 397  # samples
NAMES = ["Fz", "Cz"]  # the pulse, and a count of the samples


@dataclass(frozen=True)
class Session:
    """What the amplifier recorded. All positions are its samples."""

    sfreq: float
    first_sample: int
    stimuli: np.ndarray
    lost: range  # in the formats that can lose samples

    @property
    def signal_uv(self):
        samples = np.arange(round(DURATION_S * self.sfreq))
        pulse = np.isin(samples, self.stimuli[:, None] + np.arange(10))
        return np.array([PULSE_UV * pulse, samples % COUNTER_PERIOD], float)

    @property
    def arrived(self):
        return np.setdiff1d(np.arange(self.signal_uv.shape[1]), self.lost)

    def raw(self):
        info = mne.create_info(NAMES, self.sfreq, "eeg")
        raw = mne.io.RawArray(self.signal_uv * 1e-6, info, self.first_sample, verbose="ERROR")
        return raw.set_annotations(mne.Annotations(self.stimuli / self.sfreq, 0, "7"))

    def write_events(self, folder):
        events = pd.DataFrame({"onset": self.stimuli / self.sfreq, "value": 7})
        events.to_csv(folder / "a_events.tsv", sep="\t", index=False)


def fif(session, folder):
    return save(session.raw(), folder / "a_raw.fif")


def dated_fif_with_events(session, folder):
    session.write_events(folder)
    return save(session.raw().set_annotations(None).set_meas_date(1e9), folder / "a_raw.fif")


def epochs(session, folder):
    cut = mne.Epochs(session.raw(), tmin=-1, tmax=0.3, baseline=None, verbose="ERROR")
    cut.save(folder / "a-epo.fif", verbose="ERROR")
    return folder / "a-epo.fif"


def exported(suffix):
    def write(session, folder):
        from_zero = Session(session.sfreq, 0, session.stimuli, session.lost)
        raw = from_zero.raw()
        raw.annotations.onset += 1e-5  # onsets are kept in whole µs, and an exporter rounds down
        return writers.export(suffix, raw, folder)

    return write


def edf_with_a_faster_channel(session, folder):
    from edfio import Edf, EdfSignal

    rows = [*session.signal_uv, np.arange(4 * session.signal_uv.shape[1]) % 9.0]
    signals = [
        EdfSignal(row, len(row) / DURATION_S, label=name, physical_dimension="uV")
        for name, row in zip([*NAMES, "EMG"], rows, strict=True)
    ]
    Edf(signals, data_record_duration=5).write(folder / "a.edf")
    session.write_events(folder)
    return folder / "a.edf"


def csv(session, folder):
    table = pd.DataFrame(session.signal_uv.T, columns=NAMES)
    table["timestamp"] = 1.7e9 + (session.first_sample + table.index) / session.sfreq
    table.iloc[session.arrived].to_csv(folder / "a.csv", index=False)
    session.write_events(folder)
    return folder / "a.csv"


def xdf(session, folder):
    start_s = session.first_sample / session.sfreq
    rows = [row.astype("<f4").tobytes() for row in session.signal_uv.T[session.arrived]]
    codes = [writers.xdf_text("7")] * len(session.stimuli)
    chunks = [
        writers.xdf_chunk(writers.XDF_FILE_HEADER, b"<info><version>1.0</version></info>"),
        writers.xdf_stream_header(1, "EEG", "float32", round(session.sfreq), NAMES),
        writers.xdf_samples(1, start_s + session.arrived / session.sfreq, rows),
        writers.xdf_stream_header(2, "Markers", "string", 0, ["marker"]),
        writers.xdf_samples(2, start_s + session.stimuli / session.sfreq, codes),
    ]
    (folder / "a.xdf").write_bytes(b"XDF:" + b"".join(chunks))
    return folder / "a.xdf"


WITH_ANY_RATE = {
    "fif": fif,
    "dated fif with events": dated_fif_with_events,
    "epochs": epochs,
    "vhdr": exported("vhdr"),
    "set": exported("set"),
    "csv": csv,
    "xdf": xdf,
}
WITH_WHOLE_RATES = {
    "edf": exported("edf"),
    "bdf": exported("bdf"),
    "edf with a faster channel": edf_with_a_faster_channel,
}
WRITERS = WITH_ANY_RATE | WITH_WHOLE_RATES
LOSING_SAMPLES = ("csv", "xdf")


def draw_session(seed, name):
    rng = np.random.default_rng(seed)
    sfreq = float(rng.choice([99.83, 128, 200, 250.4, 256, 500]))
    if name in WITH_WHOLE_RATES:
        sfreq = float(round(sfreq))
    onsets_s = np.arange(1.5, DURATION_S - 2, 2) + rng.uniform(0, 0.5, 9)
    first_lost = round(rng.uniform(4, 14) * sfreq)
    n_lost = rng.choice([0, 1, 3, 40, 300]) if name in LOSING_SAMPLES else 0
    stimuli = np.round(onsets_s * sfreq).astype(int)
    return Session(sfreq, int(rng.integers(5000)), stimuli, range(first_lost, first_lost + n_lost))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=5, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32), lead_s=st.sampled_from([0, 0.13]))
def test_no_window_holds_the_pulse_and_none_ends_early(name, seed, lead_s):
    session = draw_session(seed, name)
    with tempfile.TemporaryDirectory(dir=".") as folder:
        path = WRITERS[name](session, Path(folder).absolute())
        trials = trials_of(path, stimulus="7", window_s=0.75, lead_s=lead_s)
        recording = open_recording(trials.scans[0].source, trials.data)

        for stimulus, trial in zip(session.stimuli, trials.table.itertuples(), strict=True):
            stop = stimulus - round(lead_s * session.sfreq)
            wanted = np.arange(stop - (trial.stop - trial.first), stop)
            assert len(wanted) == pytest.approx(0.75 * session.sfreq, abs=1)
            if trial.unusable:
                assert np.isin(np.arange(wanted[0] - 1, stimulus + 1), session.lost).any()
                continue
            pulse_uv, counter = 1e6 * recording.read([0, 1], trial.first, trial.stop)
            assert np.abs(pulse_uv).max() < 1
            np.testing.assert_allclose(counter, wanted % COUNTER_PERIOD, atol=0.1)
