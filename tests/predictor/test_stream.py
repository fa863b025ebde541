"""Predictions from samples that arrive in pieces."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtlab
from rtlab.io.recordings.channels import describe_channels
from rtlab.predictor.stream import StreamPredictor
from tests.helpers import CHANNELS, MARKER_WORDS, ROOT, make_raw, save

pytestmark = pytest.mark.slow
EVERY_S = 0.33


@pytest.fixture(scope="module")
def train(places, tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    path = save(make_raw(60), folder / "a_raw.fif")
    words = [f"data.path={path}", *MARKER_WORDS, "model=ridge", "task.calibrate=false", *places]

    def trained(*more):
        return rtlab.train(*words, *more, f"output_dir={folder / 'run'}").predictor

    return trained


@pytest.fixture(scope="module")
def predictor(train):
    return train()


def ticks_of(predictor, signal, times_s, cuts=()):
    channels = describe_channels(CHANNELS)
    stream = StreamPredictor(predictor._pipeline, channels, 200.0, EVERY_S, "stream")
    ticks = []
    for piece in np.split(np.arange(len(times_s)), sorted(cuts)):
        ticks += stream.push(signal[:, piece], times_s[piece])
    return ticks


@settings(max_examples=8)
@given(st.sets(st.integers(1, 999), max_size=40))
def test_however_samples_arrive_the_predictions_are_the_offline_ones(predictor, cuts):
    raw = make_raw(1, seed=3)
    ticks = [tick for tick in ticks_of(predictor, raw.get_data(), raw.times, cuts) if tick.values]
    offline = predictor.predict(raw, every_s=EVERY_S)
    assert [tick.sample for tick in ticks] == (offline["onset_s"] * 200).round().tolist()
    live_ms = [tick.values["predicted_ms"] for tick in ticks]
    np.testing.assert_allclose(live_ms, offline["predicted_ms"], atol=1e-2)


def test_the_individual_alpha_peak_is_followed_alike_live_and_offline(train):
    predictor = train("datamodule=bands", "datamodule.bands={alpha:[iaf-2,iaf+2]}")
    raw = make_raw(3, seed=3)
    ticks = ticks_of(predictor, raw.get_data(), raw.times, cuts=[150, 420])
    live_ms = [tick.values["predicted_ms"] for tick in ticks if tick.values]
    offline_ms = predictor.predict(raw, every_s=EVERY_S)["predicted_ms"]
    np.testing.assert_allclose(live_ms, offline_ms, atol=1e-2)


@pytest.mark.parametrize("name", ["v2_ensemble", "v2_eegnet"])
def test_slow_potentials_are_the_same_live_and_from_an_amplifier_with_an_offset(name):
    predictor = rtlab.load(ROOT / "tests/stored" / name)
    raw = make_raw(1, seed=3)
    offset_v = 0.01
    ticks = ticks_of(predictor, raw.get_data() + offset_v, raw.times, cuts=[150, 420])
    live_ms = [tick.values["predicted_ms"] for tick in ticks if tick.values]
    offline = predictor.predict(raw, every_s=EVERY_S)
    np.testing.assert_allclose(live_ms, offline["predicted_ms"], atol=0.1)


@pytest.mark.parametrize("fault", ["gap", "flat signal", "missing samples"])
def test_a_fault_gives_no_prediction_until_it_has_left_the_window(predictor, fault):
    raw = make_raw(2)
    signal = raw.get_data()
    times_s = raw.times.copy()
    if fault == "gap":
        times_s[600:] += 0.5
    else:
        signal[:, 600:800] = 1e-5 if fault == "flat signal" else np.nan
    ticks = {tick.sample: tick for tick in ticks_of(predictor, signal, times_s)}
    statuses = [ticks[sample].status for sample in (132, 594, 726, 1056)]
    assert statuses == ["filling the window", "ok", fault, "ok"]
    assert not ticks[726].values


def test_a_model_without_a_fixed_window_is_refused(train):
    predictor = train("data.start=cue", "data.window_s=wait")
    with pytest.raises(rtlab.UserError, match="no fixed window"):
        ticks_of(predictor, np.zeros((8, 1)), np.zeros(1))


def test_a_stream_in_another_unit_is_refused_but_a_later_artefact_is_not(predictor):
    raw = make_raw(3)
    signal = raw.get_data()
    with pytest.raises(rtlab.UserError, match="its unit must be wrong"):
        ticks_of(predictor, signal * 1000, raw.times)
    signal[:, 600:] *= 1000
    assert ticks_of(predictor, signal, raw.times)[-1].status == "amplitude"


@pytest.fixture(scope="module")
def cleaning_predictor(train):
    return train("preprocess=robust", "data.window_s=0.6")


def raw_with_artefacts():
    raw = make_raw(11, seed=3)
    raw._data[2] *= 9
    raw._data[:2] += np.resize(np.r_[np.zeros(370), 2e-4 * np.hanning(60)], raw.n_times)
    return raw


@settings(max_examples=3)
@given(st.sets(st.integers(1, 6999), max_size=200))
def test_cleaning_is_the_same_live_and_offline(cleaning_predictor, cuts):
    raw = raw_with_artefacts()
    ticks = ticks_of(cleaning_predictor, raw.get_data(), raw.times, cuts)
    live_ms = [tick.values["predicted_ms"] for tick in ticks if tick.values]
    offline = cleaning_predictor.predict(raw, every_s=EVERY_S)
    np.testing.assert_allclose(live_ms, offline["predicted_ms"], atol=1e-2)


@settings(max_examples=5)
@given(trial=st.integers(0, 9), delay=st.integers(0, 400), volts=st.floats(-1e-3, 1e-3))
def test_no_sample_from_its_stimulus_on_changes_a_cleaned_prediction(
    cleaning_predictor, trial, delay, volts
):
    raw = raw_with_artefacts()
    before = cleaning_predictor.predict(raw)["predicted_ms"]
    stimulus = round((3 * trial + 2.5) * 200)
    raw._data[::2, [stimulus, stimulus + delay]] = volts
    raw._data[1, stimulus:] *= 5
    after = cleaning_predictor.predict(raw)["predicted_ms"]
    np.testing.assert_array_equal(after[: trial + 1], before[: trial + 1])
    assert (after != before).any()


def test_each_window_of_an_array_is_cleaned_by_itself(cleaning_predictor):
    windows = np.array(np.split(raw_with_artefacts().get_data()[:, :6000], 30, axis=1))
    together = cleaning_predictor.predict(windows)["predicted_ms"]
    alone = cleaning_predictor.predict(windows[-1])["predicted_ms"]
    np.testing.assert_allclose(together.iloc[-1], alone.item(), atol=1e-3)
