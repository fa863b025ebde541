"""Missing, marked and suspect channels, and excluded recordings."""

import numpy as np
import pytest

from rtlab.config.signal import ROBUST, Preprocess
from rtlab.errors import UserError
from rtlab.reporting.signal_quality import quality_sections
from tests.helpers import CHANNELS, MARKERS, dataset_of, make_raw, save
from tests.preprocessing.signals import CAP, background, last_window, rms


def save_cohort(change, count=4):
    for number in range(count):
        raw = make_raw(12, seed=number)
        change(raw, number)
        folder = save(raw, f"study/sub-0{number}_raw.fif").parent
    return folder


def test_a_channel_that_one_recording_lacks_is_kept_for_all():
    folder = save_cohort(lambda raw, number: raw.drop_channels(CHANNELS[number]))
    dataset = dataset_of(folder, **MARKERS)
    assert sorted(dataset.recipe.channels) == sorted(CHANNELS)
    assert any("sub-01_raw has 7 of 8 (it lacks Fz)" in note for note in dataset.trials.notes)


@pytest.mark.parametrize("method", ["nearest", "spline"])
def test_a_missing_channel_is_close_to_what_was_there(method):
    eeg = background(2)
    settings = Preprocess(interpolation=method)
    without_cz = last_window(np.delete(eeg, 9, axis=0), settings, CAP[:9] + CAP[10:], CAP)
    truth = last_window(eeg, settings)
    assert rms(without_cz[9] - truth[9]) < 0.6 * rms(truth[9])
    np.testing.assert_allclose(without_cz[:9], truth[:9], atol=1e-3)


def test_a_recording_that_lacks_most_channels_is_named_and_can_be_excluded():
    folder = save_cohort(lambda raw, number: number == 2 and raw.pick(CHANNELS[:3]))
    with pytest.raises(UserError, match=r"sub-02_raw.*5 of 8.*data.exclude"):
        dataset_of(folder, **MARKERS)
    for name in ("02", "sub-02", "sub-02_raw.fif", "*2_raw"):
        assert dataset_of(folder, exclude=name, **MARKERS).table["recording"].nunique() == 3


@pytest.mark.parametrize(
    "values", [{"exclude": "sub-9"}, {"exclude": "*"}, {"bad_channels": "sub-01:T7"}]
)
def test_a_name_that_fits_nothing_or_everything_is_refused(values):
    with pytest.raises(UserError, match=f"data.{next(iter(values))} names"):
        dataset_of(save_cohort(lambda *_: None, 2), **values, **MARKERS)


def enlarge_in_one(rows):
    def change(raw, number):
        raw._data[rows] *= 8 if number == 1 else 1

    return change


def test_the_report_names_the_worst_recording_and_what_it_proposes_works():
    folder = save_cohort(enlarge_in_one([3]))
    dataset = dataset_of(folder, **MARKERS)
    section = quality_sections(dataset)[0]
    assert section.tables[0].rows[0][:5] == ["sub-01_raw", 12, 0, "0%", "Cz noisy"]
    assert section.code == "'data.bad_channels=[sub-01_raw:Cz]'"
    assert "experiment=recommended" in dataset.trials.cautions[0]

    marked = dataset_of(folder, bad_channels="sub-01_raw:Cz", **MARKERS)
    for mended in (marked, dataset_of(folder, preprocess=ROBUST, **MARKERS)):
        assert mended.table["ptp_uv"].max() < 100 < dataset.table["ptp_uv"].max()
        assert mended.trials.cautions == ()
        assert quality_sections(mended)[0].code == ""
    is_other = marked.table["recording"] != "sub-01_raw"
    np.testing.assert_array_equal(marked.x[is_other], dataset.x[is_other])


def test_a_recording_that_is_noisy_throughout_shows_against_the_others():
    dataset = dataset_of(save_cohort(enlarge_in_one(slice(None))), **MARKERS)
    assert quality_sections(dataset)[0].code == "'data.exclude=[sub-01_raw]'"
