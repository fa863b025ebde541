"""A Predictor from Python: what it takes, what it refuses, and how it is loaded."""

import json
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

import rtlab
from tests.helpers import CHANNELS, make_raw

pytestmark = pytest.mark.slow

REGRESSION_COLUMNS = ["predicted_ms", "lower_ms", "upper_ms", "p_lapse"]


@pytest.fixture(scope="module")
def predictor(trained, store_uri):
    return rtlab.load(trained.run_id, store_uri)


def first_windows(raw):
    """The second before each of the first 5 stimuli of `make_raw`: (5, channels, 200) volts."""
    signal = raw.get_data()
    stimulus_samples = 500 + 600 * np.arange(5)
    return np.array([signal[:, stop - 200 : stop] for stop in stimulus_samples])


def epochs_of(raw, preload=False):
    return mne.Epochs(
        raw, event_id="go", tmin=-1.3, tmax=0.5, baseline=None, preload=preload, verbose="ERROR"
    )


def test_a_raw_gives_the_test_predictions_again(trained, predictor):
    predicted_ms = predictor.predict(make_raw(60))["predicted_ms"]
    tested = trained.predictions.query("subject == 's0'")
    rows = tested["trial"] - 1
    np.testing.assert_allclose(predicted_ms[rows], tested["predicted_ms"], atol=1e-2)


@pytest.mark.filterwarnings("ignore")
def test_raw_epochs_arrays_and_pyfunc_agree(trained, predictor, store_uri, monkeypatch):
    import mlflow

    raw = make_raw(60)
    expected = predictor.predict(raw)[REGRESSION_COLUMNS].head(5)
    windows = first_windows(raw)
    reordered = windows[:, ::-1]
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_uri)
    served = mlflow.pyfunc.load_model(f"runs:/{trained.run_id}/model")
    with mne.use_log_level("ERROR"):
        others = [
            predictor.predict(epochs_of(raw)).head(5),
            predictor.predict(windows),
            predictor.predict(reordered, sfreq=200, channels=CHANNELS[::-1]),
            served.predict(windows),
            served.predict(reordered, params={"channels": CHANNELS[::-1]}),
        ]
    for other in others:
        np.testing.assert_allclose(other[REGRESSION_COLUMNS], expected, atol=1e-2)


def test_wrong_arrays_are_refused(predictor):
    windows = first_windows(make_raw(60))
    with pytest.raises(rtlab.UserError, match="in volts"):
        predictor.predict(windows * 1e6)
    with pytest.raises(rtlab.UserError, match="reads 1 s"):
        predictor.predict(windows[..., :150])
    with pytest.raises(rtlab.UserError, match="shape"):
        predictor.predict(windows[:, :3])
    with pytest.raises(rtlab.UserError, match="every_s needs a Raw"):
        predictor.predict(windows, every_s=2)


@pytest.mark.parametrize("factor", [1e6, 1e-3])
def test_a_raw_in_the_wrong_unit_is_refused(predictor, factor):
    raw = make_raw(60).apply_function(lambda signal: signal * factor, verbose="ERROR")
    with pytest.raises(rtlab.UserError, match="unit must be wrong"):
        predictor.predict(raw)


def test_an_epoch_gives_one_row_though_its_marker_lies_between_samples(trained):
    raw = make_raw(6)
    raw.annotations.onset += 0.0015
    predictions = trained.predictor.predict(epochs_of(raw, preload=True))
    assert len(predictions) == 6


def test_arrays_from_python(places):
    rng = np.random.default_rng(0)
    rt_ms = rng.uniform(250, 700, 300)
    signal = rng.normal(0, 1e-5, (300, 2, 128))
    alpha_wave = np.sin(2 * np.pi * 10 * np.arange(128) / 128)
    signal[:, 0] += 4e-8 * rt_ms[:, None] * alpha_wave
    subjects = np.repeat(["a b", "c/d", "zoë.1"], 100)
    arrays = rtlab.Arrays(signal, rt_ms, 128, ["Oz", "Cz"], subjects)

    run = rtlab.train("model=ridge", *places, arrays=arrays)

    assert run.metrics["test/r"] > 0.9
    assert run.metrics["data/previous_press_share"] == 0
    assert run.verdict.startswith("The EEG predicts")
    assert set(run.predictions["subject"]) == {"a b", "c%2Fd", "zoë.1"}
    predicted_ms = run.predictor.predict(signal)["predicted_ms"]
    assert np.corrcoef(predicted_ms, rt_ms)[0, 1] > 0.9
    with pytest.raises(rtlab.UserError, match="no name for its stimulus"):
        run.predictor.predict(make_raw(4))


def test_a_damaged_or_newer_model_folder_is_refused(trained):
    shutil.copytree(trained.output_dir / "model", "model")
    weights = Path("model/weights.safetensors")
    weights.write_bytes(weights.read_bytes()[:-4] + bytes([1, 2, 3, 4]))
    with pytest.raises(rtlab.UserError, match="not a whole model folder"):
        rtlab.load("model")

    description = Path("model/predictor.json")
    newer = json.loads(description.read_text()) | {"format_version": 99}
    description.write_text(json.dumps(newer))
    with pytest.raises(rtlab.UserError, match="Upgrade rtlab"):
        rtlab.load("model")
