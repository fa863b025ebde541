"""One small session, saved under each name and in each layout that the manual's commands use."""

import json
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from edfio import Bdf, BdfSignal
from scipy.io import loadmat, savemat

from tests.helpers import CHANNELS, make_raw, rts_ms, save
from tests.io.logs.test_programs import frame
from tests.io.recordings.formats import writers

SFREQ = 250
N_TRIALS = 10
RT_MS = 4 * (rts_ms(N_TRIALS) // 4)  # whole samples
STIMULI = 300 + np.cumsum([0, 310, 380, 335, 360, 300, 390, 325, 350, 370])  # samples
PRESSES = STIMULI + (RT_MS * SFREQ / 1000).astype(int)
N_SAMPLES = 16 * SFREQ
EEG_UV = np.random.default_rng(0).normal(0, 10, (len(CHANNELS), N_SAMPLES)).round(2)
COUNTS = np.arange(N_SAMPLES)
UNIX_S = 1.7e9 + COUNTS / SFREQ
CODES = np.isin(COUNTS, STIMULI) + 2 * np.isin(COUNTS, PRESSES)
MARKED = np.flatnonzero(CODES)
NAMES = ["target", "press"] * N_TRIALS


def write_recordings():
    """In the working folder, as every function here."""
    _raw(["Stimulus/S  1", "Stimulus/S  2"] * N_TRIALS).export("P01.vhdr")
    _raw().export("P01.edf")
    signals = [
        BdfSignal(uv, SFREQ, label=name, physical_dimension="uV")
        for uv, name in zip(EEG_UV, CHANNELS, strict=True)
    ]
    status = BdfSignal(CODES * 1.0, SFREQ, label="Status", physical_range=(-(2**23), 2**23 - 1))
    Bdf([*signals, status]).write("P01.bdf")

    light = np.convolve(CODES == 1, np.ones(25))[:N_SAMPLES] + EEG_UV[0] / 1000
    photodiode = mne.io.RawArray([light], mne.create_info(["Photo"], SFREQ, "misc"))
    save(_raw().add_channels([photodiode], force_update_info=True), "P01_raw.fif")
    events = np.column_stack([STIMULI, 0 * STIMULI, 0 * STIMULI + 1])
    mne.Epochs(_raw(), events, {"target": 1}, -1.1, 0.1, baseline=None).save("P01-epo.fif")

    save(_raw([]), "bids/sub-01/eeg/sub-01_task-rt_eeg.fif")
    events = {"onset": STIMULI / SFREQ, "trial_type": "target", "response_time": RT_MS / 1000}
    _write("bids/sub-01/eeg/sub-01_task-rt_events.tsv", events, sep="\t")
    _write("sent.csv", {"onset_ms": MARKED * 1000 / SFREQ, "name": NAMES})
    _write_matlab_toolboxes()
    _write_xdf()


def _raw(names=NAMES):
    raw = mne.io.RawArray(EEG_UV * 1e-6, mne.create_info(CHANNELS, SFREQ, "eeg"))
    onsets_s = MARKED[: len(names)] / SFREQ + 1e-7  # the BrainVision exporter rounds down
    return raw.set_annotations(mne.Annotations(onsets_s, 0, names))


def _write(path, columns, above="", **options):
    Path(path).write_text(above + pd.DataFrame(columns).to_csv(index=False, **options))


def _write_matlab_toolboxes():
    _raw().export("P01.set")
    fields = {name: value for name, value in loadmat("P01.set").items() if name[0] != "_"}
    events = [("target", sample + 1.0, rt) for sample, rt in zip(STIMULI, RT_MS, strict=True)]
    fields["event"] = np.array(events, [("type", "O"), ("latency", "O"), ("rt", "O")])
    savemat("P01.set", fields)

    samples = np.arange(-275, 25)
    trials = {
        "trial": np.array([EEG_UV[:, stimulus + samples] for stimulus in STIMULI]),
        "time": samples / SFREQ,
        "label": np.array(CHANNELS, object),
        "trialinfo": np.column_stack([np.ones(N_TRIALS), RT_MS]),
    }
    savemat("P01.mat", {"data": trials})


def _write_xdf():
    samples = [sample_uv.astype("<f4").tobytes() for sample_uv in EEG_UV.T]
    chunks = [b"XDF:"]
    for stream, name in enumerate(["AmpA", "AmpB"]):
        chunks.append(writers.xdf_stream_header(stream, "EEG", "float32", SFREQ, CHANNELS, name))
        chunks.append(writers.xdf_samples(stream, COUNTS / SFREQ, samples))
    chunks.append(writers.xdf_stream_header(2, "Markers", "string", 0, ["marker"]))
    chunks.append(writers.xdf_samples(2, MARKED / SFREQ, list(map(writers.xdf_text, NAMES))))
    Path("P01.xdf").write_bytes(b"".join(chunks))


def write_devices():
    """The headsets' text files."""

    def eeg(label, first=0):
        return {label.format(first + row, CHANNELS[row]): uv for row, uv in enumerate(EEG_UV)}

    def unused(count):
        return {f"Other {number}": 0 for number in range(count)}

    cyton = {"Sample Index": COUNTS % 256, **eeg("EXG Channel {0}"), **unused(13)}
    cyton |= {"Timestamp": UNIX_S, "Marker Channel": CODES}
    _write("OpenBCI-RAW-P01.txt", cyton, "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n")
    _write("BrainFlow-RAW_P01.csv", cyton, sep="\t", header=False)

    emotiv = {"Timestamp": UNIX_S, "EEG.Counter": COUNTS % 250, **eeg("EEG.{1}")}
    _write("emotiv.csv", emotiv | {"MarkerValueInt": CODES}, "title:P01, sampling rate:eeg_250\n")
    unicorn = {**eeg("EEG {0}", 1), **unused(6), "Battery Level": 80, "Counter": COUNTS + 1}
    _write("unicorn.csv", unicorn | {"Validation Indicator": 1, "Trigger": CODES})
    nanovolts = np.column_stack([EEG_UV.T * 1000, CODES, UNIX_S * 1000]).round()
    np.savetxt("P01.easy", nanovolts, "%d", "\t")

    events = {"Event Id": 33024 + CODES, "Event Date": COUNTS / SFREQ, "Event Duration": 0}
    events = pd.DataFrame(events).astype(str)[CODES > 0].reindex(COUNTS)
    signal = {"Time:250Hz": COUNTS / SFREQ, "Epoch": COUNTS // 32, **eeg("{1}")}
    _write("openvibe.csv", signal | dict(events))
    _write("P01.csv", {"timestamps": UNIX_S, **eeg("{1}"), "Marker": CODES})


def write_logs():
    """The experiment programs' logs."""
    _write("log.csv", {"trial": range(N_TRIALS), "rt": RT_MS})
    _write("bare.txt", {"trial": range(N_TRIALS), "rt": RT_MS}, sep=" ", header=False)
    savemat("results.mat", {"results": {"rt": RT_MS / 1000, "correct": np.ones(N_TRIALS)}})
    _write("psychopy.csv", {"key_resp.keys": "['f']", "key_resp.rt": [[rt / 1000] for rt in RT_MS]})

    screens = [{"phase": "instructions", "rt": 5000}]
    screens += [{"phase": "main", "rt": rt} for rt in RT_MS]
    Path("results.json").write_text(json.dumps(screens))

    frames = "".join(frame(2, Procedure="Trial", Target_RT=rt) for rt in RT_MS)
    header = "*** Header Start ***\r\nSubject: 1\r\n*** Header End ***\r\n"
    Path("task-1-1.txt").write_bytes((header + frames).encode("utf-16"))
    export = {"ExperimentName": "task", "Subject": 1, "Target.RT": RT_MS}
    _write("export.txt", export, "task-1-1.edat2\n", sep="\t")

    events, stimuli = "", ""
    for trial, (onset, rt) in enumerate(zip(STIMULI * 40, RT_MS * 10, strict=True), start=1):
        events += f"{trial}\tPicture\t{onset}\t0\n{trial}\tResponse\t{onset + rt}\t{rt}\n"
        stimuli += f"Picture\t{rt}\t1\t{onset}\n"
    Path("P01-task.log").write_text(
        f"Scenario - task\n\nTrial\tEvent Type\tTime\tTTime\n\n{events}\n"
        f"Event Type\tRT\tRT Uncertainty\tTime\n\n{stimuli}"
    )


def write_cohorts():
    """The folders that commands train on and predict for."""

    def raw_with(seed, **names):
        raw = make_raw(25, 128.0, seed, CHANNELS[2:6])
        raw.annotations.rename(names)
        return raw

    for seed in range(5):
        save(raw_with(seed, go="target"), f"my_eeg/s{seed}_raw.fif")
    save(raw_with(5, go="target"), "new_eeg/s5_raw.fif")
    raw_with(6, go="target").export("new.edf")
    download = "downloads/ds003690/sub-01/eeg/sub-01_task-simpleRT_eeg.fif"
    save(raw_with(7, press="button press"), download)
