"""Files of any number of trials, laid out as devices and experiment programs write them.

Each writer fills a folder with noise and markers, and returns the `data.` settings that read it.
"""

import struct
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.io import savemat

CHANNELS = ["Fz", "F3", "F4", "Cz", "C3", "C4", "Pz", "Oz"]
SFREQ = 250
MARKERS = ["data.stimulus=1", "data.response=2"]

_UNIX_START_S = 1.7e9
_XDF_FILE_HEADER, _XDF_STREAM_HEADER, _XDF_SAMPLES = 1, 2, 3
_XDF_CHUNK_SAMPLES = 125  # LabRecorder writes twice a second
_LOST_MARKERS = [7, 40]


@dataclass(frozen=True)
class Session:
    """A recording of noise, with a stimulus every 2 to 4 s."""

    eeg_uv: np.ndarray  # (samples, channels)
    stimuli: np.ndarray  # their samples
    presses: np.ndarray

    @classmethod
    def of(cls, n_trials: int) -> "Session":
        """The same for the same number."""
        rng = np.random.default_rng(0)
        stimuli = np.cumsum(rng.integers(2 * SFREQ, 4 * SFREQ, n_trials))
        presses = stimuli + rng.integers(SFREQ // 4, 3 * SFREQ // 4, n_trials)
        noise = rng.standard_normal((presses[-1] + SFREQ, len(CHANNELS)), np.float32)
        return cls(20 * noise, stimuli, presses)

    @property
    def times_s(self) -> np.ndarray:
        """(samples,)."""
        return np.arange(len(self.eeg_uv)) / SFREQ

    @property
    def codes(self) -> np.ndarray:
        """(samples,): 1 at a stimulus, 2 at a press, and else 0."""
        codes = np.zeros(len(self.eeg_uv), int)
        codes[self.stimuli] = 1
        codes[self.presses] = 2
        return codes

    @property
    def rt_ms(self) -> np.ndarray:
        """(trials,)."""
        return (self.presses - self.stimuli) * 1000 // SFREQ


def muse_csv(session: Session, folder: Path) -> list[str]:
    """Timestamps, channels and markers, as muse-lsl saves them."""
    path = folder / "P01.csv"
    columns = np.column_stack([_UNIX_START_S + session.times_s, session.eeg_uv, session.codes])
    header = ",".join(["timestamps", *CHANNELS, "Marker"])
    np.savetxt(path, columns, ["%.3f"] * (1 + len(CHANNELS)) + ["%d"], ",", "\n", header, "", "")
    return [f"data.path={path}", *MARKERS]


def openbci_text(session: Session, folder: Path) -> list[str]:
    """The OpenBCI GUI's file, with its counter of samples, but without the unused columns."""
    path = folder / "OpenBCI-RAW-P01.txt"
    counter = np.arange(len(session.eeg_uv)) % 256
    unix_s = _UNIX_START_S + session.times_s
    columns = np.column_stack([counter, session.eeg_uv, unix_s, session.codes])
    labels = [f"EXG Channel {number}" for number in range(len(CHANNELS))]
    names = ", ".join(["Sample Index", *labels, "Timestamp", "Marker Channel"])
    header = f"%OpenBCI Raw EXG Data\n%Sample Rate = {SFREQ} Hz\n{names}"
    np.savetxt(path, columns, "%.3f", ", ", header=header, comments="")
    return [f"data.path={path}", *MARKERS]


def fieldtrip_mat(session: Session, folder: Path) -> list[str]:
    """Trials in a cell array, with the RT in `trialinfo`."""
    path = folder / "P01.mat"
    offsets = np.arange(-3 * SFREQ // 2, SFREQ // 2)
    trials = np.empty(len(session.stimuli), object)
    times_s = np.empty(len(session.stimuli), object)
    for index, stimulus in enumerate(session.stimuli):
        trials[index] = session.eeg_uv[stimulus + offsets].T
        times_s[index] = offsets / SFREQ
    fields = {
        "trial": trials,
        "time": times_s,
        "label": np.array(CHANNELS, object),
        "trialinfo": np.column_stack([np.ones(len(trials)), session.rt_ms]),
    }
    savemat(path, {"data": fields})
    return [f"data.path={path}", "data.stimulus=1", "data.rt_column=2"]


def xdf(session: Session, folder: Path) -> list[str]:
    """A stream of EEG and one of markers, with a timestamp on every sample."""
    path = folder / "P01.xdf"
    is_marked = session.codes > 0
    codes = session.codes[is_marked, np.newaxis].astype("<i4")
    chunks = [
        _xdf_chunk(_XDF_FILE_HEADER, b"<info><version>1.0</version></info>"),
        _xdf_stream_header(1, "EEG", "float32", SFREQ, CHANNELS),
        _xdf_stream_header(2, "Markers", "int32", 0, ["marker"]),
        *_xdf_samples(1, session.times_s, session.eeg_uv),
        *_xdf_samples(2, session.times_s[is_marked], codes),
    ]
    path.write_bytes(b"XDF:" + b"".join(chunks))
    return [f"data.path={path}", *MARKERS]


def timed_log(session: Session, folder: Path) -> list[str]:
    """A PsychoPy log that must be paired by its times, since the recording lost some markers."""
    path = folder / "log.csv"
    started_s = 100 + session.stimuli / SFREQ
    log = pd.DataFrame({"target.started": started_s, "key_resp.rt": session.rt_ms / 1000})
    log.to_csv(path, index=False)
    marked = _fif(session, np.delete(session.stimuli, _LOST_MARKERS), folder)
    return [*marked, f"data.log={path}", "data.rt_column=key_resp.rt"]


def eprime_log(session: Session, folder: Path) -> list[str]:
    """E-Prime's text, with a frame a trial."""
    path = folder / "task-1-1.txt"
    lines = ["*** Header Start ***", "Subject: 1", "*** Header End ***"]
    for rt_ms in session.rt_ms:
        frame = ["Level: 2", "*** LogFrame Start ***", "Procedure: Trial", f"Target.RT: {rt_ms}"]
        lines += [f"\t{line}" for line in [*frame, "*** LogFrame End ***"]]
    path.write_bytes("\r\n".join(lines).encode("utf-16"))
    marked = _fif(session, session.stimuli, folder)
    return [*marked, f"data.log={path}", "data.rt_column=Target.RT"]


def _fif(session: Session, stimuli: np.ndarray, folder: Path) -> list[str]:
    path = folder / "P01_raw.fif"
    with mne.use_log_level("ERROR"):
        raw = mne.io.RawArray(session.eeg_uv.T * 1e-6, mne.create_info(CHANNELS, SFREQ, "eeg"))
        raw.set_annotations(mne.Annotations(stimuli / SFREQ, 0, "target"))
        raw.save(path)
    return [f"data.path={path}", "data.stimulus=target"]


def _xdf_chunk(tag: int, content: bytes) -> bytes:
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def _xdf_stream_header(
    stream: int, kind: str, channel_format: str, rate_hz: int, labels: list[str]
) -> bytes:
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    info = (
        f"<info><name>{kind}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{channel_format}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    return _xdf_chunk(_XDF_STREAM_HEADER, struct.pack("<I", stream) + info.encode())


def _xdf_samples(stream: int, times_s: np.ndarray, values: np.ndarray) -> list[bytes]:
    """The chunks of (samples, channels) values."""
    layout = [("time_bytes", "u1"), ("time_s", "<f8"), ("values", values.dtype, values.shape[1:])]
    samples = np.empty(len(times_s), layout)
    samples["time_bytes"] = 8
    samples["time_s"] = times_s
    samples["values"] = values
    chunks = []
    for first in range(0, len(samples), _XDF_CHUNK_SAMPLES):
        part = samples[first : first + _XDF_CHUNK_SAMPLES]
        content = struct.pack("<IBI", stream, 4, len(part)) + part.tobytes()
        chunks.append(_xdf_chunk(_XDF_SAMPLES, content))
    return chunks
