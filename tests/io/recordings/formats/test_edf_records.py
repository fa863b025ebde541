"""EDF, BDF and GDF: other rates, units and pauses."""

import struct
from pathlib import Path

import mne
import numpy as np
import pytest
from edfio import Bdf, BdfSignal, Edf, EdfSignal

from rtlab.config.data import Reading
from rtlab.io.recordings.clock import Span
from rtlab.io.recordings.reader import open_recording
from rtlab.io.recordings.recording import Source
from tests.helpers import make_raw, save

SINE_UV = 20 * np.sin(np.arange(2000) / 3)


def opened(path, sidecars=None, **reading):
    return open_recording(Source(Path(path), "a", "1", sidecars or {}), Reading(**reading))


def write_edf(path, signals):
    """`signals` are (label, values in µV, rate), 20 s long."""
    file_type, signal_type = (Bdf, BdfSignal) if path.endswith(".bdf") else (Edf, EdfSignal)
    parts = [
        signal_type(values, rate, label=label, physical_dimension="uV")
        for label, values, rate in signals
    ]
    file_type(parts, data_record_duration=5).write(path)


def write_gdf(path, signals):
    """GDF 2 with float samples in records of 5 s, and no events."""
    labels, values, rates = zip(*signals, strict=True)
    count = len(signals)
    general = bytearray(b"GDF 2.20".ljust(256, b"\0"))
    struct.pack_into("<H", general, 184, count + 1)
    struct.pack_into("<qIIH", general, 236, 4, 5, 1, count)
    fields = [
        b"".join(label.encode().ljust(16) for label in labels),
        bytes(86 * count),
        np.full(count, 4275, "<u2").tobytes(),  # µV
        np.repeat([-1.0, 1.0, -1.0, 1.0], count).tobytes(),
        bytes(80 * count),
        (5 * np.array(rates)).astype("<i4").tobytes(),
        np.full(count, 16, "<i4").tobytes(),  # float32
        bytes(32 * count),
    ]
    records = np.hstack([signal.reshape(4, -1) for signal in values]).astype("<f4")
    Path(path).write_bytes(general + b"".join(fields) + records.tobytes())


@pytest.mark.parametrize("path", ["a.edf", "a.bdf", "a.gdf"])
def test_channels_of_other_rates_move_no_sample(path):
    rates = {"EMG": 500, "Fz": 100, "Resp": 8, "Cz": 100, "Pz": 50}
    # Each value is its own time.
    signals = [(label, np.arange(20 * rate) / rate, rate) for label, rate in rates.items()]
    (write_gdf if path == "a.gdf" else write_edf)(path, signals)
    recording = opened(path)

    assert (recording.sfreq, recording.n_samples) == (100, 2000)
    assert [ch.name for ch in recording.channels if ch.kind == "eeg"] == ["Fz", "Cz"]
    times_s = np.arange(930, 1077) / 100
    latest_s = [np.floor(times_s * rate + 1e-9) / rate for rate in rates.values()]
    np.testing.assert_allclose(recording.read(range(5), 930, 1077) * 1e6, latest_s, atol=1e-3)


@pytest.mark.parametrize("path", ["a.edf", "a.bdf", "a.gdf"])
def test_one_rate_reads_as_in_mne(path):
    signals = [("Fz", SINE_UV, 100), ("Cz", 5 - SINE_UV[::-1], 100)]
    (write_gdf if path == "a.gdf" else write_edf)(path, signals)
    expected = mne.io.read_raw(path, verbose="ERROR").get_data()
    np.testing.assert_allclose(opened(path).read([0, 1], 0, 2000), expected, atol=1e-15)


@pytest.mark.parametrize(
    ("header_unit", "units_per_uv", "sidecar_unit", "chosen_unit"),
    [
        ("UV", 1, None, "auto"),
        ("", 1, None, "auto"),
        ("", 1e-3, "mV", "auto"),
        ("", 1e-3, None, "mV"),
        ("V", 1, "µV", "auto"),
        ("uV", 1, "V", "auto"),
        ("mV", 1, None, "uV"),
    ],
)
def test_the_unit_of_an_edf(header_unit, units_per_uv, sidecar_unit, chosen_unit):
    signal = EdfSignal(SINE_UV * units_per_uv, 100, label="Fz", physical_dimension=header_unit)
    Edf([signal]).write("a.edf")
    sidecars = {}
    if sidecar_unit:
        sidecars["channels.tsv"] = Path("channels.tsv")
        Path("channels.tsv").write_text(f"name\ttype\tunits\nFz\tEEG\t{sidecar_unit}\n", "utf8")
    recording = opened("a.edf", sidecars, signal_unit=chosen_unit)
    np.testing.assert_allclose(recording.read([0], 0, 2000)[0] * 1e6, SINE_UV, atol=0.01)


def test_the_chosen_unit_is_that_of_the_stored_numbers():
    raw = make_raw(2)
    raw.export("a.vhdr", verbose="ERROR")
    raw.export("a.set", verbose="ERROR")
    save(raw.copy().apply_function(lambda volts: volts * 1e6), "a_raw.fif")
    for path in ("a.vhdr", "a.set", "a_raw.fif"):
        volts = opened(path, signal_unit="uV").read([0], 0, 100)
        np.testing.assert_allclose(volts, raw.get_data([0], 0, 100), atol=1e-10)


def test_a_biosemi_pause_is_a_break_and_no_marker():
    status = np.zeros(2000)
    status[:100] = status[1200:1300] = 1 << 16
    status[1220:1225] += 7
    full_range = (-(2**23), 2**23 - 1)
    signals = [
        BdfSignal(SINE_UV, 100, label="Fz", physical_dimension="uV"),
        BdfSignal(status, 100, label="Status", physical_range=full_range),
    ]
    Bdf(signals).write("a.bdf")
    recording = opened("a.bdf")
    assert recording.spans == [Span.break_before(1200)]
    assert recording.events.onsets_s.tolist() == [12.2]


def test_gdf_events_and_date_are_those_of_mne_also_with_a_float_duration():
    write_gdf("a.gdf", [("Fz", SINE_UV, 100)])
    content = bytearray(Path("a.gdf").read_bytes())
    struct.pack_into("<Q", content, 168, int(739_000.5 * 2**32))
    content += struct.pack("<B3sf2I2H2H2I", 3, b"\2", 100, 101, 351, 768, 769, 0, 0, 1, 1)
    Path("a.gdf").write_bytes(content)
    raw = mne.io.read_raw_gdf("a.gdf", verbose="ERROR")
    content[:8] = b"GDF 2.51"
    struct.pack_into("<d", content, 244, 5)
    Path("b.gdf").write_bytes(content)
    for recording in (opened("a.gdf"), opened("b.gdf")):
        assert (recording.sfreq, recording.recorded_at) == (100, raw.info["meas_date"].isoformat())
        assert recording.events.onsets_s.tolist() == raw.annotations.onset.tolist() == [1, 3.5]
        assert recording.events.table["marker"].tolist() == ["768", "769"]


def test_gdf_1_needs_no_event_table():
    general = bytearray(b"GDF 1.25".ljust(256, b"\0"))
    struct.pack_into("<q", general, 184, 512)
    struct.pack_into("<qIII", general, 236, 2000, 1, 100, 1)
    signal = struct.pack("<96s8s2d2q80x2i32x", b"Fz", b"uV", -1, 1, -1, 1, 1, 16)
    Path("a.gdf").write_bytes(general + signal + SINE_UV.astype("<f4").tobytes())
    np.testing.assert_allclose(opened("a.gdf").read([0], 0, 2000)[0] * 1e6, SINE_UV, atol=1e-4)
