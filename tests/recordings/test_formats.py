"""One recording in every format that can be written."""

import struct
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from rtlab.errors import UserError
from tests.helpers import CHANNELS, MARKERS, dataset_of, make_raw, rts_ms, save, trials_of

SFREQ, TRIALS = 100.0, 10
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def spiked():
    """A spike on the last sample before each stimulus, and a larger one on the stimulus's own sample."""
    raw = make_raw(TRIALS, SFREQ)
    stops = np.round((3 * np.arange(TRIALS) + 2.5) * SFREQ).astype(int)
    raw._data[0, stops - 1], raw._data[0, stops] = 200e-6, -400e-6
    return raw


def codes(raw):
    levels = np.zeros(raw.n_times)
    levels[np.round(raw.annotations.onset * SFREQ).astype(int)] = [1, 2, 4] * TRIALS
    return levels


def write_stim_channel(raw, folder):
    stim = mne.io.RawArray(
        codes(raw)[None], mne.create_info(["STI 014"], SFREQ, "stim"), verbose="ERROR"
    )
    raw = raw.set_annotations(None).add_channels([stim], force_update_info=True)
    return save(raw.crop(0.5), folder / "a_raw.fif")


def write_epochs(raw, folder):
    events, names = mne.events_from_annotations(raw, {"go": 2}, verbose="ERROR")
    epochs = mne.Epochs(
        raw, events, names, tmin=-1.2, tmax=1, baseline=None, preload=True, verbose="ERROR"
    )
    epochs.save(folder / "a-epo.fif", verbose="ERROR")
    return folder / "a-epo.fif"


def write_csv(raw, folder):
    table = pd.DataFrame(raw.get_data().T * 1e6, 1.7e9 + raw.times, CHANNELS).assign(
        Marker=codes(raw).astype(int)
    )
    table.to_csv(folder / "a.csv", index_label="timestamps", sep=";", decimal=",")
    return folder / "a.csv"


def write_xdf(raw, folder):
    def chunk(tag, content):
        return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content

    def stream(number, kind, form, rate, labels, samples):
        names = "".join(
            f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in labels
        )
        info = f"<name>{kind}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
        info += f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        head = struct.pack("<I", number)
        body = b"".join(b"\x08" + struct.pack("<d", 500 + time) + value for time, value in samples)
        return chunk(
            2, head + f"<info>{info}<desc><channels>{names}</channels></desc></info>".encode()
        ) + chunk(3, head + b"\x04" + struct.pack("<I", len(samples)) + body)

    values = [row.astype("<f4").tobytes() for row in raw.get_data().T * 1e6]
    marks = [
        (own["onset"], b"\x01" + bytes([len(own["description"])]) + own["description"].encode())
        for own in raw.annotations
    ]
    (folder / "a.xdf").write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, "EEG", "float32", SFREQ, CHANNELS, list(zip(raw.times, values, strict=True)))
        + stream(2, "Markers", "string", 0, ["marker"], marks)
    )
    return folder / "a.xdf"


def exporter(suffix):
    def write(raw, folder):
        raw.annotations.onset += 1e-7  # the BrainVision exporter rounds down
        raw.export(folder / f"a.{suffix}", verbose="ERROR")
        return folder / f"a.{suffix}"

    return write


WRITERS = {
    "fif": lambda raw, folder: save(raw, folder / "a_raw.fif"),
    "cropped fif": lambda raw, folder: save(raw.crop(0.73), folder / "a_raw.fif"),
    "cropped dated fif": lambda raw, folder: save(
        raw.set_meas_date(1e9).crop(0.73), folder / "a_raw.fif"
    ),
    "stim channel": write_stim_channel,
    "epochs": write_epochs,
    "csv": write_csv,
    "xdf": write_xdf,
    **{suffix: exporter(suffix) for suffix in ("vhdr", "edf", "bdf", "set")},
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_trials_and_input(name, tmp_path):
    from scipy.signal import detrend

    folder = tmp_path / "étude 1, a"
    folder.mkdir()
    markers = {"stimulus": 2, "response": 4} if name in ("csv", "stim channel") else MARKERS
    dataset = dataset_of(WRITERS[name](spiked(), folder), "waveform", **markers)
    assert list(dataset.recipe.channels) == CHANNELS and (dataset.table["dropped"] == "").all()
    np.testing.assert_allclose(dataset.table["rt_ms"], rts_ms(TRIALS), atol=0.01)
    signal = spiked().get_data() * 1e6
    expected = detrend([signal[:, 300 * k + 150 : 300 * k + 250] for k in range(TRIALS)])
    np.testing.assert_allclose(dataset.x, expected, atol=0.02)
    assert (np.abs(dataset.x[:, 0]).argmax(axis=1) == 99).all()


def test_markers_of_an_edf_with_gaps_stay_on_their_samples(tmp_path):
    path = exporter("edf")(spiked(), tmp_path)
    content = bytearray(path.read_bytes())
    content[192:197] = b"EDF+D"
    start = 256 * (len(CHANNELS) + 2)
    size, signal_size = (len(content) - start) // 32, 200 * len(CHANNELS)
    for record in range(11, 32):  # 50 s are lost after 11 s, inside the fourth window
        cell = slice(start + record * size + signal_size, start + (record + 1) * size)
        lists = [own.split(b"\x14", 1) for own in bytes(content[cell]).split(b"\0") if own]
        moved = b"".join(
            b"+%g\x14%s\0" % (float(time.split(b"\x15")[0]) + 50, rest) for time, rest in lists
        )
        content[cell] = moved.ljust(size - signal_size, b"\0")
    path.write_bytes(content)
    dataset = dataset_of(path, "waveform", **MARKERS)
    assert dataset.table["dropped"].tolist() == [""] * 3 + ["gap or bad segment"] + [""] * 6
    assert (np.abs(dataset.x[4:, 0]).argmax(axis=1) == 99).all()


def test_broken_and_undownloaded_files_are_named_and_skipped_only_on_request():
    save(make_raw(), "eeg/s1_raw.fif")
    Path("eeg/s2.edf").write_bytes(b"not EDF" * 500)
    Path("eeg/s3.set").symlink_to("../.git/annex/objects/xx/SHA256E-s1--0.set")
    with pytest.raises(
        UserError,
        match=r"(?s)s2\.edf cannot be read.*s3\.set is only a placeholder.*skip_broken=true",
    ):
        trials_of("eeg", **MARKERS)
    cohort = trials_of("eeg", **MARKERS, skip_broken=True)
    assert len(cohort.table) == 30 and len(cohort.survey.skipped) == 2


def test_a_glob_names_recordings_below_its_root():
    for name in ("ann/rest_raw.fif", "ann/task_raw.fif", "bo/task_raw.fif"):
        save(make_raw(3), f"my eeg/{name}")
    table = trials_of("my eeg/*/task*.fif", **MARKERS).table
    assert table[["subject", "recording"]].drop_duplicates().to_numpy().tolist() == [
        ["ann", "ann/task_raw"], ["bo", "bo/task_raw"]
    ]  # fmt: skip
