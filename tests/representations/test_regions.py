"""A dense cap is averaged into regions, in training, in the model folder and in prediction."""

import mne
import numpy as np
import pytest

import rtlab
from rtlab.io.recordings.channels import template
from rtlab.representations.covariance import band_covariances
from rtlab.representations.regions import Regions
from tests.helpers import MARKER_WORDS, make_raw, prepared, save

CAP = mne.channels.make_standard_montage("biosemi64").ch_names


def test_regions_part_the_cap_into_neighbours():
    positions = [*template("biosemi256").values(), None]
    members = Regions.of(positions, 32).members
    assert len(members) == 33
    assert (256,) in members
    assert sorted(row for rows in members for row in rows) == list(range(257))
    for centre, *others in members:
        assert all(np.dot(positions[centre], positions[row]) > np.cos(0.6) for row in others)


def test_a_cap_of_no_more_channels_is_left_alone():
    assert Regions.of(list(template("biosemi32").values()), 32) is None
    assert Regions.of([None] * 64, 32) is None


def test_the_covariances_are_those_of_the_regions_means():
    from scipy.signal import detrend

    raw = make_raw(channels=CAP)
    words = [f"data.path={save(raw, 'a_raw.fif')}", *MARKER_WORDS, "model=riemann"]
    _, dataset = prepared(*words, "datamodule.regions=8")
    first, stop = dataset.table.loc[3, ["first", "stop"]]
    names = dataset.recipe.channels
    means_uv = [
        raw.get_data([names[row] for row in rows], first, stop, units="uV").mean(axis=0)
        for rows in dataset.recipe.regions.members
    ]
    expected = band_covariances(detrend(means_uv).astype(np.float32), 200)
    np.testing.assert_allclose(dataset.x[3], expected, rtol=1e-3, atol=1e-4)
    assert prepared(*words)[1].x.shape[1:] == (4, 64, 64)


@pytest.mark.slow
def test_a_saved_ensemble_predicts_a_dense_cap_as_in_its_run(places, blank_pictures):
    raw = make_raw(60, channels=CAP)
    data = [f"data.path={save(raw, 'a_raw.fif')}", *MARKER_WORDS]
    result = rtlab.train("model=ensemble", *data, *places)
    assert "averaged into 32 regions" in (result.output_dir / "methods.txt").read_text()

    predictor = rtlab.load(result.output_dir)
    assert sorted(predictor.channels) == sorted(CAP)
    predicted = predictor.predict(raw).set_index("trial").loc[result.predictions["trial"]]
    np.testing.assert_allclose(predicted["predicted_ms"], result.predictions["predicted_ms"], 1e-4)
