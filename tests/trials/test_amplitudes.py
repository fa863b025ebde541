"""Signals in a wrong unit, and flat ones."""

from types import SimpleNamespace

import pytest

from rtlab.errors import UserError
from rtlab.predictor.applying import check_each_scale
from rtlab.trials.validation import validation_error
from tests.helpers import MARKERS, dataset_of, make_raw, save


def cohort_of(factors, **settings):
    for number, factor in enumerate(factors):
        raw = make_raw(4, seed=number)
        raw._data *= factor
        save(raw, f"eeg/s{number}_raw.fif")
    return dataset_of("eeg", **MARKERS, **settings).trials


@pytest.mark.parametrize("factor", [1e6, 1e3, 1e-3])
def test_the_subject_in_another_unit_is_named(factor):
    problem = validation_error(cohort_of([1, factor], reject_uv=200))
    assert "s1_raw" in problem
    assert "s0_raw" not in problem


@pytest.mark.parametrize("factor", [1e6, 1e-6])
def test_a_whole_cohort_in_another_unit_is_refused(factor):
    assert "data.signal_unit" in validation_error(cohort_of([factor, factor]))


def test_people_may_differ_and_one_channel_may_be_broken():
    one_broken = [[1e4]] + [[1]] * 7
    assert validation_error(cohort_of([0.3, 10, one_broken])) is None


def test_flat_windows_are_dropped_as_such():
    assert cohort_of([0, 1]).table["dropped"].tolist() == ["flat signal"] * 4 + [""] * 4
    assert "8 flat signal" in validation_error(cohort_of([0, 0]))


@pytest.mark.parametrize("reject_uv", [None, 200])
def test_each_recording_is_held_against_the_model(reject_uv):
    pipeline = SimpleNamespace(ptp_uv=60)
    check_each_scale(pipeline, cohort_of([1, 1, 10], reject_uv=reject_uv))
    with pytest.raises(UserError, match="signal of s2_raw is"):
        check_each_scale(pipeline, cohort_of([1, 1, 1000], reject_uv=reject_uv))
