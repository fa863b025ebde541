import numpy as np
import pytest
from scipy import signal

from rtlab.config.signal import Datamodule
from rtlab.errors import UserError
from tests.representations.signals import noise, sine
from tests.representations.test_recipe import recipe_for


def test_it_is_scipys_spectrogram():
    window = noise(2, 512)
    hz, _, expected = signal.spectrogram(window, 256, "hann", nperseg=128, noverlap=64)

    x = recipe_for(Datamodule("spectrogram")).representation.compute(window, 256.0)

    expected = expected[:, (hz > 0) & (hz <= 35)].transpose(0, 2, 1)
    np.testing.assert_allclose(10**x, expected, rtol=1e-3)


def test_a_burst_shows_in_the_columns_named_for_its_time_and_frequency():
    window = noise(2, 512) / 100
    window[1, -128:] += np.ravel(sine(10, 128, 256.0))
    representation = recipe_for(Datamodule("spectrogram")).representation

    values = representation.named_values(representation.compute(window, 256.0)[None])

    assert values.iloc[0].idxmax() == "C4_10Hz_250ms_before"


def test_a_frame_longer_than_the_window_is_refused():
    with pytest.raises(UserError, match="frame_s=3 is longer than the window"):
        _ = recipe_for(Datamodule("spectrogram", frame_s=3)).shape


def test_it_does_not_depend_on_the_sampling_rate():
    slow = noise(2, 256)
    fast = signal.resample(slow, 2000, axis=1)
    representation = recipe_for(Datamodule("spectrogram")).representation

    expected = representation.compute(slow, 128.0)

    assert np.median(np.abs(representation.compute(fast, 1000.0) - expected)) < 0.001
