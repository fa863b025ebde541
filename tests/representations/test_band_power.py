import numpy as np
import pytest
from scipy import signal, special

from rtlab.config.signal import Datamodule, parse_bands
from rtlab.errors import UserError
from tests.representations.signals import noise
from tests.representations.test_recipe import recipe_for

SFREQ = 256.0


def named(windows, bands=None):
    representation = recipe_for(Datamodule("bands", bands=bands)).representation
    compute = representation.start_recording()
    return representation.named_values(np.array([compute(w.copy(), SFREQ) for w in windows]))


def power_law(exponent, n_windows=60):
    """Windows of 2 s whose density is frequency ** exponent, in µV²/Hz."""
    white = np.random.default_rng(0).standard_normal((2, n_windows * 512)) * np.sqrt(SFREQ / 2)
    hz = np.fft.rfftfreq(white.shape[1], 1 / SFREQ).clip(min=0.5)
    coloured = np.fft.irfft(np.fft.rfft(white) * hz ** (exponent / 2))
    return coloured.reshape(2, n_windows, 512).swapaxes(0, 1).astype(np.float32)


def test_band_power_is_that_of_scipys_welch():
    window = noise(2, 512)
    hz, density = signal.welch(window, SFREQ, nperseg=256, nfft=1024)

    values = named([window], {"mu": [8, 13], "gamma": [40, 80]})

    assert values["C3_mu"][0] == pytest.approx(
        np.log10(density[0, (hz >= 8) & (hz < 13)].mean()), abs=1e-4
    )
    assert values["C4_gamma"][0] == pytest.approx(
        np.log10(density[1, (hz >= 40) & (hz < 80)].mean()), abs=1e-4
    )


@pytest.mark.parametrize("exponent", [-1, -2])
def test_the_aperiodic_line_finds_a_power_law_under_an_alpha_peak(exponent):
    alpha = np.sin(2 * np.pi * 10 * np.arange(512) / SFREQ).astype(np.float32)
    values = named(power_law(exponent, 400) + 2 * alpha).mean()

    assert values["C3_aperiodic_slope"] == pytest.approx(exponent, abs=0.1)
    log_bias = (special.digamma(3) - np.log(3)) / np.log(10)  # of the mean of three segments
    assert values["C3_aperiodic_offset"] == pytest.approx(log_bias, abs=0.06)
    assert values["C3_alpha_frequency_hz"] == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize("peak_hz", [8.5, 11.75])
def test_a_band_follows_the_persons_alpha_peak_and_no_later_window(peak_hz):
    alpha = np.sin(2 * np.pi * peak_hz * np.arange(512) / SFREQ).astype(np.float32)
    windows = power_law(-1) + alpha
    bands = {"own": ["iaf-1", "iaf+1"], "fixed": [peak_hz - 1, peak_hz + 1]}

    values = named(windows, bands)

    assert values["iaf_hz"].iloc[-1] == peak_hz
    assert values["C3_own"].iloc[-1] == values["C3_fixed"].iloc[-1]
    assert named(windows[:5], bands).equals(values[:5])


@pytest.mark.parametrize("edges", [[8], 8, [12, 8], ["alpha", 12], [8, "iaf"], ["iaf-9", "iaf"]])
def test_a_band_that_may_be_empty_or_is_malformed_is_refused(edges):
    with pytest.raises(UserError, match=r"datamodule\.bands\.mine"):
        parse_bands({"mine": edges})
