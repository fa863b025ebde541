import sys
from pathlib import Path

import numpy as np
import pytest

import rtlab
from rtlab.config.signal import Datamodule, Preprocess
from rtlab.errors import UserError
from rtlab.representations.dataset import make_dataset
from tests.helpers import MARKER_WORDS, MARKERS, make_raw, save, trials_of

CALLS = []


class LastSamples:
    def __init__(self, count=2):
        self.count = count

    def __call__(self, window, sfreq):
        CALLS.append(sfreq)
        return window[:, -self.count :]


def positive_samples(window, sfreq):
    return window[window > 0]


def spectrum(window, sfreq):
    return np.fft.rfft(window)


def random(window, sfreq):
    return window[:, 0] + np.random.default_rng().normal()


def nothing(window, sfreq):
    pass


def without_rate(window):
    return window


def covariance(window, sfreq):
    return np.cov(window)


def dataset(target, path="a_raw.fif", **arguments):
    module = "" if "." in target else f"{__name__}."
    datamodule = Datamodule("custom", transform={"_target_": module + target, **arguments})
    return make_dataset(trials_of(path, **MARKERS), Preprocess(), datamodule, Path("cache"))


@pytest.fixture
def raw():
    raw = make_raw(trials=60)
    save(raw, "a_raw.fif")
    return raw


def test_the_transform_gets_the_recorded_volts_once(raw):
    x = dataset("LastSamples").x
    np.testing.assert_allclose(x[0], raw.get_data()[:, 498:500], rtol=1e-5)

    CALLS.clear()
    np.testing.assert_array_equal(dataset("LastSamples").x, x)
    assert CALLS == []
    assert dataset("LastSamples", count=3).x.shape == (60, 8, 3)


def test_changed_code_is_not_served_from_the_cache(raw, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for value in (1, 2):
        Path("own_transform.py").write_text(f"def constant(window, sfreq): return [{value}]")
        monkeypatch.delitem(sys.modules, "own_transform", raising=False)
        assert dataset("own_transform.constant").x[0, 0] == value


def test_faster_recordings_reach_it_at_the_slowest_rate():
    save(make_raw(sfreq=200), "eeg/a_raw.fif")
    save(make_raw(sfreq=500, seed=1), "eeg/b_raw.fif")
    CALLS.clear()
    dataset("LastSamples", path="eeg")
    assert set(CALLS) == {200}


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("positive_samples", r"returned the shape \(\d+,\) for a window of \(8, 200\)"),
        ("spectrum", "real numbers.*complex"),
        ("random", "different arrays for the same window"),
        ("nothing", "returned a NoneType"),
        ("without_rate", r"called as transform\(window, sfreq\)"),
    ],
)
def test_a_faulty_transform_is_named(raw, target, message):
    with pytest.raises(UserError, match=rf"(?s)datamodule.transform \(.*{target}\).*{message}"):
        dataset(target)


def test_channels_are_compared_only_if_each_has_its_own_row(raw):
    local = dataset("LastSamples")
    np.testing.assert_array_equal(local.recipe.only_channels(local.x, ["Fz"])[1], local.x[:, [1]])

    mixed = dataset("covariance")
    with pytest.raises(UserError, match="a row for each channel"):
        mixed.recipe.only_channels(mixed.x, ["Fz"])


@pytest.mark.slow
def test_a_loaded_model_applies_the_transform(raw):
    result = rtlab.train(
        "data.path=a_raw.fif",
        *MARKER_WORDS,
        "model=ridge",
        "datamodule=custom",
        f"datamodule.transform._target_={__name__}.LastSamples",
        "datamodule.transform.count=3",
    )
    predicted = rtlab.load(result.output_dir).predict(raw).set_index("trial")["predicted_ms"]
    tested = result.predictions.set_index("trial")["predicted_ms"]
    np.testing.assert_allclose(predicted[tested.index], tested, atol=1e-3)
