"""The delay and the lead travel with a model."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import rtlab
from rtlab.datamodules.splits import make_plan
from rtlab.io.recordings.channels import describe_channels
from rtlab.models.contract import FitContext
from rtlab.predictor.applying import inherited_data
from rtlab.predictor.predictor import Predictor
from rtlab.predictor.storage import load_pipeline, save_pipeline
from rtlab.predictor.stream import StreamPredictor
from rtlab.training.fit import fit_pipeline
from tests.helpers import CHANNELS, MARKER_WORDS, make_raw, prepared, rts_ms


@pytest.fixture(scope="module")
def fitted(two_subjects, places, tmp_path_factory):
    """A saved and loaded pipeline, and what it predicted in training for the first 5 trials."""
    timing = ["data.stimulus_delay_ms=50", "data.lead_s=0.25"]
    words = ["model=ridge", f"data.path={two_subjects}", *MARKER_WORDS, *timing, *places]
    settings, dataset = prepared(*words)
    folder = tmp_path_factory.mktemp("model")
    context = FitContext(0, 0, settings.trainer, folder, lambda values, epoch: None)
    fold = make_plan(dataset.table, settings).folds[0]
    pipeline = fit_pipeline(dataset, fold, settings, context)
    save_pipeline(pipeline, folder)
    predicted = pipeline.predict(dataset.windows, dataset.table, np.arange(5))
    return load_pipeline(folder), predicted["predicted_ms"]


def epochs_of(raw, start_s, end_s):
    return mne.Epochs(
        raw, event_id="go", tmin=start_s, tmax=end_s, baseline=None, preload=True, verbose="ERROR"
    )


def test_every_input_gives_the_predictions_of_training(fitted):
    pipeline, expected_ms = fitted
    predictor = Predictor(pipeline)
    raw = make_raw(60).crop(0, 16)
    up_to_stimulus = [raw.get_data()[:, stop - 250 : stop] for stop in 510 + 600 * np.arange(5)]
    for predicted in (
        predictor.predict(raw),
        predictor.predict(raw, stimulus="go"),
        predictor.predict(epochs_of(raw, -1.2, 0.05)),
        predictor.predict(np.array(up_to_stimulus)),
    ):
        np.testing.assert_allclose(predicted["predicted_ms"], expected_ms, atol=1e-3)


def test_a_stream_and_every_s_foretell_the_same_stimuli(fitted):
    pipeline, _ = fitted
    raw = make_raw(1)
    offline = Predictor(pipeline).predict(raw, every_s=1)
    stream = StreamPredictor(pipeline, describe_channels(CHANNELS), 200.0, 1, "The stream")
    live_ms = [tick.values["predicted_ms"] for tick in stream.push(raw.get_data(), raw.times)]
    np.testing.assert_allclose(offline["onset_s"], np.arange(1, 6) + 0.25)
    np.testing.assert_allclose(offline["predicted_ms"], live_ms, atol=1e-3)


@pytest.mark.parametrize(
    ("start_s", "end_s", "words"),
    [(0.1, 1.5, "start at 0.1 s"), (-1.1, 0.5, "lead of 0.25 s"), (-1.3, 0, "tmax=0.05")],
)
def test_epochs_that_lack_the_window_are_refused(fitted, start_s, end_s, words):
    with pytest.raises(rtlab.UserError, match=words):
        Predictor(fitted[0]).predict(epochs_of(make_raw(3), start_s, end_s))


def test_other_recordings_may_have_another_delay_but_no_other_lead(fitted):
    assert inherited_data(fitted[0], {"stimulus_delay_ms": 0}).stimulus_delay_ms == 0
    with pytest.raises(rtlab.UserError, match="lead_s belongs to the model"):
        inherited_data(fitted[0], {"lead_s": 0})


def test_markers_give_rts_though_the_log_that_filtered_training_is_absent(fitted):
    pipeline, _ = fitted
    settings = replace(pipeline.settings, data=replace(pipeline.settings.data, filter=("ok=1",)))
    predicted = Predictor(replace(pipeline, settings=settings)).predict(make_raw(4))
    np.testing.assert_allclose(predicted["rt_ms"], rts_ms(4) - 50)


def test_the_markers_of_training_come_with_their_channel_and_mask(fitted):
    pipeline, _ = fitted
    data = replace(pipeline.settings.data, stim_channel="Status", stim_mask=255)
    pipeline = replace(pipeline, settings=replace(pipeline.settings, data=data))
    inherited = inherited_data(pipeline, {})
    assert (inherited.stim_channel, inherited.stim_mask) == ("Status", 255)
    assert inherited_data(pipeline, {"stimulus": ["7"]}).stim_mask is None
