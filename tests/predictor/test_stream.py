import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtlab
from rtlab.predictor.stream import StreamPredictor
from rtlab.recordings.channels import describe_channels
from tests.helpers import CHANNELS, MARKER_WORDS, make_raw, save


@pytest.fixture(scope="module")
def train(places, tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    words = [
        f"data.path={save(make_raw(60), folder / 'a_raw.fif')}",
        *MARKER_WORDS,
        "model=ridge",
        "task.calibrate=false",
    ]
    return lambda *more: (
        rtlab.train(*words, *more, *places, f"output_dir={folder / 'run'}").predictor
    )


@pytest.fixture(scope="module")
def predictor(train):
    return train()


def ticks(predictor, signal, times, cuts=()):
    stream = StreamPredictor(
        predictor._pipeline, describe_channels(CHANNELS), 200.0, 0.33, "stream"
    )
    pieces = np.split(np.arange(len(times)), sorted(cuts))
    return [tick for piece in pieces for tick in stream.push(signal[:, piece], times[piece])]


@settings(max_examples=8)
@given(st.sets(st.integers(1, 999), max_size=40))
def test_however_samples_arrive_the_predictions_are_the_offline_ones(predictor, cuts):
    raw = make_raw(1, seed=3)
    found = [tick for tick in ticks(predictor, raw.get_data(), raw.times, cuts) if tick.values]
    offline = predictor.predict(raw, every_s=0.33)
    assert [tick.sample for tick in found] == (offline["onset_s"] * 200).round().tolist()
    np.testing.assert_allclose(
        [tick.values["predicted_ms"] for tick in found], offline["predicted_ms"], atol=1e-2
    )


@pytest.mark.parametrize("fault", ["gap", "flat signal", "missing samples"])
def test_a_fault_gives_no_prediction_until_it_has_left_the_window(predictor, fault):
    raw = make_raw(2)
    signal, times = raw.get_data(), raw.times + 0.5 * (raw.times >= 3) * (fault == "gap")
    signal[:, 600:800] = {
        "gap": signal[:, 600:800],
        "flat signal": 1e-5,
        "missing samples": np.nan,
    }[fault]
    found = {tick.sample: tick for tick in ticks(predictor, signal, times)}
    assert [found[sample].status for sample in (132, 594, 726, 1056)] == [
        "filling the window",
        "ok",
        fault,
        "ok",
    ]
    assert not found[726].values


def test_a_model_without_a_fixed_window_is_refused(train):
    with pytest.raises(rtlab.UserError, match="no fixed window"):
        ticks(train("data.start=cue", "data.window_s=wait"), np.zeros((8, 1)), np.zeros(1))
