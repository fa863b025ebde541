"""Each step, against a planted artefact, SciPy or MNE."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import signal

from rtlab.config.signal import ROBUST, Preprocess
from rtlab.errors import UserError
from rtlab.io.recordings.channels.positions import template
from rtlab.trials import interpolation
from tests.preprocessing.signals import CAP, SFREQ, background, cleaner_of, field, last_window, rms

AVERAGE = Preprocess(reference=("average",))
TIMES_S = np.arange(300) / SFREQ


def with_artefact(kind):
    clean = background()
    dirty = clean.copy()
    rng = np.random.default_rng(1)
    if kind == "blink":
        dirty[:, -200:-130] += 250 * field("Fpz", width=0.5) * np.hanning(70)
    if kind == "pop":
        dirty[8, -180:] += 400 * np.exp(-np.arange(180) / 40)
    if kind == "movement":
        dirty[:, -250:-50] += (
            rng.normal(0, 80, (19, 1)) * np.sin(np.arange(200) / 9) * np.hanning(200)
        )
    if kind == "loose":
        dirty[9] += rng.normal(0, 80, dirty.shape[1])
    return clean, dirty


@pytest.mark.parametrize("kind", ["blink", "pop", "movement", "loose"])
def test_most_of_an_artefact_is_removed(kind):
    clean, dirty = with_artefact(kind)
    truth = last_window(clean, AVERAGE)
    assert rms(last_window(dirty) - truth) < 0.3 * rms(last_window(dirty, AVERAGE) - truth)


def test_clean_eeg_and_a_burst_of_its_alpha_stay():
    eeg = background()
    alpha = 8 * field("Pz") * np.sin(2 * np.pi * 10 * np.arange(eeg.shape[1]) / SFREQ)
    alpha[:, -300:] *= 3
    truth = last_window(eeg + alpha, AVERAGE)
    assert rms(last_window(eeg + alpha, replace(ROBUST, notch_hz=None)) - truth) < 0.1 * rms(truth)


@pytest.mark.parametrize("reference", ["Cz", "T7"])
def test_another_reference_gives_the_same_windows(reference):
    _, dirty = with_artefact("blink")
    expected = last_window(dirty)
    assert rms(last_window(dirty - dirty[CAP.index(reference)]) - expected) < 0.15 * rms(expected)


def interpolated_in(eeg, names=CAP):
    cleaner = cleaner_of(eeg, names=names)
    for stop in range(2000, 6001, 400):
        cleaner.clean(stop - 300, stop)
    return dict(cleaner.log.interpolated)


def test_bad_channels_are_found_for_a_recording_and_for_one_window():
    eeg = background()
    assert interpolated_in(eeg) == {}
    rng = np.random.default_rng(1)
    eeg[3] = rng.normal(0, 0.05, 6000)
    eeg[12] += rng.normal(0, 25, 6000)
    eeg[9, -300:] += rng.normal(0, 40, 300)
    assert interpolated_in(eeg) == {"F3": 11, "P7": 11, "Cz": 1}


@pytest.mark.parametrize("factor", [0, 0.01, 8, 50])
def test_two_bad_channels_of_four_are_found(factor):
    names = ["TP9", "AF7", "AF8", "TP10"]
    eeg = background(names=names)
    eeg[[0, 3]] *= factor
    assert interpolated_in(eeg, names) == {"TP9": 11, "TP10": 11}


def test_eye_movements_are_regressed_out_by_an_eog_channel():
    clean = background()
    gaze = 600 * signal.sosfilt(
        signal.butter(4, 3, fs=SFREQ, output="sos"), np.random.default_rng(1).standard_normal(6000)
    )
    dirty = np.vstack([clean + 0.4 * field("Fpz") * gaze, gaze])
    truth = last_window(clean, Preprocess())
    errors = [
        rms(last_window(dirty, Preprocess(regress_eog=regress), [*CAP, "VEOG"]) - truth)
        for regress in (False, True)
    ]
    assert errors[1] < 0.15 * errors[0]


@pytest.mark.parametrize(
    ("settings", "removed_hz"),
    [
        (Preprocess(highpass_hz=5), 2),
        (Preprocess(lowpass_hz=25), 45),
        (Preprocess(notch_hz=(50,)), 50.1),
        (Preprocess(notch_hz=(30,), lowpass_hz=400), 60),
    ],
)
def test_a_filter_removes_its_frequencies_and_shifts_no_other(settings, removed_hz):
    kept, removed = (np.cos(2 * np.pi * hz * TIMES_S)[None] * 10 for hz in (12, removed_hz))
    filtered = last_window(kept + removed + 5000, settings, ["Cz"])
    assert rms(filtered - signal.detrend(kept)) < 0.08 * rms(kept)


def raw_of(eeg):
    raw = mne.io.RawArray(eeg * 1e-6, mne.create_info(CAP, SFREQ, "eeg"), verbose="error")
    points = {name: 0.095 * np.array(template()[name]) for name in CAP}
    return raw.set_montage(mne.channels.make_dig_montage(points, coord_frame="head"))


def test_the_laplacian_is_that_of_mne():
    eeg = background(2)[:, -300:]
    density = mne.preprocessing.compute_current_source_density(raw_of(eeg), (0, 0, 0, 0.095))
    expected_uv_cm2 = signal.detrend(density.get_data()) * 1e6 / 1e4
    laplacian = last_window(eeg, Preprocess(reference=("laplacian",)))
    np.testing.assert_allclose(laplacian, expected_uv_cm2, atol=1e-3 * rms(expected_uv_cm2))


def test_the_splines_are_those_of_mne_at_its_order(monkeypatch):
    monkeypatch.setattr(interpolation, "SPLINE_ORDER", 4)
    monkeypatch.setattr(interpolation, "SMOOTHING", 1e-5 * 4 * np.pi / 0.1918)  # on MNE's scale
    eeg = background(2)[:, -300:]
    raw = raw_of(eeg)
    raw.info["bads"] = ["O2"]
    expected = signal.detrend(raw.interpolate_bads(origin=(0, 0, 0), verbose="error").get_data())
    interpolated = last_window(eeg[:-1], Preprocess(interpolation="spline"), CAP[:-1], CAP)
    np.testing.assert_allclose(interpolated, expected * 1e6, atol=0.02 * rms(eeg))


@pytest.mark.parametrize(("reference", "names"), [("average", ["Cz"]), ("laplacian", CAP[:4])])
def test_a_reference_that_needs_more_channels_is_refused(reference, names):
    with pytest.raises(UserError, match=r"preprocess\.reference="):
        cleaner_of(background(2, names), Preprocess(reference=(reference,)), names)
