"""Work on single trials: 30 channels at 1000 Hz, waits of 0.9 to 8.9 s, one thread.

A window has the shape (channels, samples). Before any timing, the peers must agree with rtlab.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from mne.time_frequency import psd_array_welch
from scipy import signal
from threadpoolctl import threadpool_limits

from benchmarks.measure import side_by_side
from benchmarks.rows import Row, faster
from rtlab.config.data import Simulate
from rtlab.config.signal import BANDS_HZ, Datamodule, Preprocess
from rtlab.io.recordings.channels import CAP
from rtlab.io.recordings.simulator import simulate_behaviour, simulate_signal
from rtlab.preprocessing.detrend import detrend
from rtlab.representations.features import basic_features, features
from rtlab.representations.periodogram import FREQUENCIES_HZ
from rtlab.representations.recipe import Recipe
from rtlab.trials.montage import Montage

SFREQ = 1000.0
SUBJECTS = 3
TRIALS_PER_SUBJECT = 12
ALL_FEATURES = 110

# The periodograms' frequency grids differ, so their mean power in a wide band is compared.
COMPARED_BAND_HZ = (8, 30)
PEER_MARGIN_HZ = 0.05  # rtlab's first bin in the band reaches about this far below it
MIN_COMPARED_SAMPLES = 3000  # rtlab pads a shorter window
POWER_TOLERANCE = 0.1

FEATURE_CHECK_SAMPLES = 900  # a length that rtlab does not pad
FEATURE_CHECK_SFREQ = 500  # the spectra of mne-features end at 256 Hz
FEATURE_TOLERANCE = 0.01
# A band's upper edge belongs to it in mne-features, and to the next band in rtlab.
PEER_BANDS_HZ = np.array([[low, high - 1e-6] for low, high in BANDS_HZ.values()])

Spectrum = tuple[np.ndarray, np.ndarray]  # frequencies in Hz; (channels, frequencies) in V²/Hz


def periodogram() -> Iterator[Row]:
    """From a window in volts to its spectrum, beside SciPy and MNE."""
    windows = _simulated_windows()
    for volts in windows:
        if volts.shape[1] > MIN_COMPARED_SAMPLES:
            _check_periodograms_agree(volts)

    with threadpool_limits(1):
        totals_s = side_by_side(
            _on_each(windows, _rtlab_periodogram),
            _on_each(windows, _scipy_periodogram),
            _on_each(windows, _mne_periodogram),
            rounds=9,
        )
    rtlab_s, scipy_s, mne_s = np.array(totals_s) / len(windows)
    work = "Periodogram of a trial"
    yield faster(work, "scipy.signal.periodogram", rtlab_s, scipy_s, target=10)
    yield faster(work, "MNE psd_array_welch", rtlab_s, mne_s, target=3)


def _rtlab_periodogram(volts: np.ndarray) -> np.ndarray:
    """(channels, frequencies): log10 of µV²/Hz."""
    return _represent(volts, Datamodule("periodogram"))


def _scipy_periodogram(volts: np.ndarray) -> Spectrum:
    return signal.periodogram(volts, SFREQ)


def _mne_periodogram(volts: np.ndarray) -> Spectrum:
    density, frequencies_hz = psd_array_welch(
        volts, SFREQ, fmin=1, fmax=35, n_fft=volts.shape[1], window="boxcar", verbose="ERROR"
    )
    return frequencies_hz, density


def _check_periodograms_agree(volts: np.ndarray) -> None:
    """Fail unless each peer finds the power that rtlab does, in the median channel."""
    low_hz, high_hz = COMPARED_BAND_HZ
    density_uv2 = 10 ** _rtlab_periodogram(volts)
    rtlab_power = _band_mean(FREQUENCIES_HZ, density_uv2, low_hz, high_hz)

    for peer_periodogram in (_scipy_periodogram, _mne_periodogram):
        frequencies_hz, density_v2 = peer_periodogram(signal.detrend(volts))
        peer_power = _band_mean(frequencies_hz, 1e12 * density_v2, low_hz - PEER_MARGIN_HZ, high_hz)
        ratio = np.median(peer_power / rtlab_power)
        assert abs(ratio - 1) < POWER_TOLERANCE


def _band_mean(
    frequencies_hz: np.ndarray, density: np.ndarray, low_hz: float, high_hz: float
) -> np.ndarray:
    in_band = (frequencies_hz > low_hz) & (frequencies_hz < high_hz)
    return density[:, in_band].mean(axis=1)


def hand_made_features() -> Iterator[Row]:
    """The 14 features that mne-features also has, and then all of rtlab's."""
    volt_windows = _simulated_windows()
    windows = [detrend(_to_microvolts(volts)) for volts in volt_windows]
    float64_windows = [window.astype(float) for window in windows]
    for window in windows:
        _check_features_agree(window)
    assert features(windows[0], SFREQ).shape == (len(CAP), ALL_FEATURES)

    with threadpool_limits(1):
        totals_s = side_by_side(
            _on_each(windows, lambda window: basic_features(window, SFREQ)),
            _on_each(volt_windows, lambda volts: _represent(volts, Datamodule("features"))),
            _on_each(float64_windows, lambda window: _peer_features(window, SFREQ)),
            rounds=5,
        )
    shared_s, all_s, peer_s = np.array(totals_s) / len(windows)
    work = "The 14 shared features of a trial"
    yield faster(work, "mne-features", shared_s, peer_s, target=15)
    work = f"All {ALL_FEATURES} features of a trial"
    yield faster(work, "mne-features on those 14", all_s, peer_s, target=1)


def _peer_features(window: np.ndarray, sfreq: float) -> dict[str, np.ndarray]:
    """Each has the shape (channels,), but for `bands`: all channels' shares, then their ratios."""
    from mne_features import univariate  # an extra, which the other benchmarks do without

    return {
        "rms": univariate.compute_rms(window),
        "variance": univariate.compute_variance(window),
        "mobility": univariate.compute_hjorth_mobility(window),
        "complexity": univariate.compute_hjorth_complexity(window),
        "entropy_bits": univariate.compute_spect_entropy(sfreq, window, psd_method="fft"),
        "bands": univariate.compute_pow_freq_bands(
            sfreq, window, PEER_BANDS_HZ, ratios="all", ratios_triu=True, psd_method="fft"
        ),
    }


def _check_features_agree(whole_window: np.ndarray) -> None:
    """Fail unless mne-features gives rtlab's values on the end of a window in µV."""
    # Its differences start from zero, so the window starts with a zero for each of the two.
    window = whole_window[:, -FEATURE_CHECK_SAMPLES:].copy()
    window[:, 2:] = detrend(window[:, 2:].copy())
    window[:, :2] = 0

    values = basic_features(window, FEATURE_CHECK_SFREQ)
    power, activity, mobility, complexity, entropy = values[:, :5].T
    shares = values[:, 5:10]
    line_count = FEATURE_CHECK_SAMPLES // 2 + 1
    entropy_bits = entropy * np.log2(line_count)

    peer = _peer_features(window.astype(float), FEATURE_CHECK_SFREQ)
    peer_shares = peer["bands"][: shares.size].reshape(shares.shape)
    pairs = [
        (power, peer["rms"] ** 2),
        (activity, peer["variance"]),
        (mobility, peer["mobility"]),
        (complexity, peer["complexity"]),
        (entropy_bits, peer["entropy_bits"]),
        (shares, peer_shares),
    ]
    for rtlab_values, peer_values in pairs:
        np.testing.assert_allclose(rtlab_values, peer_values, rtol=FEATURE_TOLERANCE)


def _simulated_windows() -> list[np.ndarray]:
    """Each trial's wait, in volts and float64, as MNE gives them."""
    settings = Simulate(trials=TRIALS_PER_SUBJECT, sfreq_hz=round(SFREQ))
    rng = np.random.default_rng(0)
    windows = []
    for subject in range(SUBJECTS):
        behaviour = simulate_behaviour(settings, subject, rng)
        microvolts = simulate_signal(settings, behaviour, rng)[: len(CAP)]
        volts = microvolts.astype(float) * 1e-6
        for start_s, stimulus_s in behaviour[["start", "stimulus"]].to_numpy():
            first = round(start_s * SFREQ)
            stop = round(stimulus_s * SFREQ)
            windows.append(volts[:, first:stop].copy())
    return windows


def _to_microvolts(volts: np.ndarray) -> np.ndarray:
    """The window as float32 in µV, by the step that a run takes."""
    return Montage([], None).apply(volts)


def _represent(volts: np.ndarray, datamodule: Datamodule) -> np.ndarray:
    """All that a run does to a window after reading it."""
    recipe = Recipe(CAP, (), "wait", SFREQ, Preprocess(), datamodule)
    return recipe.represent(_to_microvolts(volts), SFREQ)


def _on_each(
    windows: Sequence[np.ndarray], function: Callable[[np.ndarray], object]
) -> Callable[[], object]:
    """A work to time: `function` on every window."""
    return lambda: [function(window) for window in windows]
