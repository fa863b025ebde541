"""One recording, and a writer for each format: from (raw, folder) to the path to open."""

import struct
from functools import partial

import mne
import numpy as np
import pandas as pd

from tests.helpers import CHANNELS, make_raw, save

SFREQ = 100.0
N_TRIALS = 10
CODED_MARKERS = {"stimulus": 2, "response": 4}  # where a format has numbers for names

XDF_FILE_HEADER = 1
XDF_STREAM_HEADER = 2
XDF_SAMPLES = 3
XDF_CLOCK_START_S = 500


def spiked_raw():
    """A spike on the last sample before each stimulus, and a larger one on the stimulus's own."""
    raw = make_raw(N_TRIALS, SFREQ)
    stimuli_s = 3 * np.arange(N_TRIALS) + 2.5
    stimuli = np.round(stimuli_s * SFREQ).astype(int)
    raw._data[0, stimuli - 1] = 200e-6
    raw._data[0, stimuli] = -400e-6
    return raw


def trigger_levels(raw):
    """The code 1 at each cue, 2 at each stimulus and 4 at each press."""
    levels = np.zeros(raw.n_times)
    samples = np.round(raw.annotations.onset * SFREQ).astype(int)
    levels[samples] = [1, 2, 4] * N_TRIALS
    return levels


def write_fif(raw, folder):
    return save(raw, folder / "a_raw.fif")


def write_cropped_fif(raw, folder):
    return write_fif(raw.crop(0.73), folder)


def write_cropped_dated_fif(raw, folder):
    return write_cropped_fif(raw.set_meas_date(1e9), folder)


def write_stim_channel(raw, folder):
    info = mne.create_info(["STI 014"], SFREQ, "stim")
    stim = mne.io.RawArray([trigger_levels(raw)], info, verbose="ERROR")
    raw.set_annotations(None)
    raw.add_channels([stim], force_update_info=True)
    return write_fif(raw.crop(0.5), folder)


def write_epochs(raw, folder):
    path = folder / "a-epo.fif"
    events, names = mne.events_from_annotations(raw, {"go": 2}, verbose="ERROR")
    epochs = mne.Epochs(
        raw, events, names, tmin=-1.2, tmax=1, baseline=None, preload=True, verbose="ERROR"
    )
    epochs.save(path, verbose="ERROR")
    return path


def write_csv(raw, folder):
    path = folder / "a.csv"
    unix_times_s = 1.7e9 + raw.times
    table = pd.DataFrame(raw.get_data().T * 1e6, index=unix_times_s, columns=CHANNELS)
    table["Marker"] = trigger_levels(raw).astype(int)
    table.to_csv(path, index_label="timestamps", sep=";", decimal=",")
    return path


def write_xdf(raw, folder):
    path = folder / "a.xdf"
    samples = [sample_uv.astype("<f4").tobytes() for sample_uv in raw.get_data().T * 1e6]
    markers = [xdf_text(name) for name in raw.annotations.description]
    chunks = [
        xdf_chunk(XDF_FILE_HEADER, b"<info><version>1.0</version></info>"),
        xdf_stream_header(1, "EEG", "float32", SFREQ, CHANNELS),
        xdf_samples(1, raw.times, samples),
        xdf_stream_header(2, "Markers", "string", 0, ["marker"]),
        xdf_samples(2, raw.annotations.onset, markers),
    ]
    path.write_bytes(b"XDF:" + b"".join(chunks))
    return path


def xdf_chunk(tag, content):
    """In XDF, a number that may vary in size comes after a byte that gives its size."""
    tagged = struct.pack("<H", tag) + content
    return b"\x04" + struct.pack("<I", len(tagged)) + tagged


def xdf_text(text):
    return b"\x01" + bytes([len(text)]) + text.encode()


def xdf_stream_header(stream, kind, channel_format, rate_hz, labels, name="stream"):
    channels = "".join(
        f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
    )
    info = (
        f"<info><name>{name}</name><type>{kind}</type>"
        f"<channel_count>{len(labels)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_format>{channel_format}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    return xdf_chunk(XDF_STREAM_HEADER, struct.pack("<I", stream) + info.encode())


def xdf_samples(stream, times_s, values):
    parts = [struct.pack("<I", stream), b"\x04", struct.pack("<I", len(values))]
    for time_s, value in zip(times_s, values, strict=True):
        parts += [b"\x08", struct.pack("<d", XDF_CLOCK_START_S + time_s), value]
    return xdf_chunk(XDF_SAMPLES, b"".join(parts))


def export(suffix, raw, folder):
    path = folder / f"a.{suffix}"
    raw.annotations.onset += 1e-7  # the BrainVision exporter rounds down
    raw.export(path, verbose="ERROR")
    return path


WRITERS = {
    "fif": write_fif,
    "cropped fif": write_cropped_fif,
    "cropped dated fif": write_cropped_dated_fif,
    "stim channel": write_stim_channel,
    "epochs": write_epochs,
    "csv": write_csv,
    "xdf": write_xdf,
    "vhdr": partial(export, "vhdr"),
    "edf": partial(export, "edf"),
    "bdf": partial(export, "bdf"),
    "set": partial(export, "set"),
}
