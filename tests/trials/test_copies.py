import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtlab.trials.copies import Copy, find_copies
from tests.helpers import MARKERS, dataset_of, make_raw, save


def recording(name, rng, trials=80, answered=0.9):
    """Trials whose amplitude and RT both drift."""
    drift = np.linspace(1, 2, trials)
    rt_ms = (drift * rng.lognormal(6, 0.2, trials)).round(-1)
    return pd.DataFrame(
        {
            "recording": name,
            "unusable": "",
            "ptp_uv": drift * rng.lognormal(4, 0.2, trials),
            "rt_ms": np.where(rng.random(trials) < answered, rt_ms, np.nan),
        }
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(0, 40), st.integers(30, 40), st.sampled_from([1e-6, 1, 3]))
def test_a_copy_is_found_wherever_it_was_cut_and_in_any_unit(seed, first, length, scale):
    rng = np.random.default_rng(seed)
    a, b, c = (recording(name, rng) for name in "abc")
    cut = b[first : first + length]
    copy = cut.assign(recording="d", ptp_uv=cut["ptp_uv"] * scale)
    assert find_copies(pd.concat([a, b, c, copy])) == [Copy("b", "d")]


@pytest.mark.parametrize("answered", [1, 0.5, 0.05, 0])
def test_unrelated_recordings_are_no_copies(answered):
    rng = np.random.default_rng(0)
    cohort = [recording(str(number), rng, 300, answered) for number in range(60)]
    assert find_copies(pd.concat(cohort)) == []


def test_the_same_rts_with_another_signal_are_no_copy():
    rng = np.random.default_rng(0)
    a, b = recording("a", rng), recording("b", rng)
    assert find_copies(pd.concat([a, b.assign(rt_ms=a["rt_ms"])])) == []


def raw_with_random_rts(seed):
    go_s = 3 * np.arange(40) + 2.5
    press_s = go_s + np.random.default_rng(seed).uniform(0.25, 0.7, 40)
    markers = mne.Annotations([*go_s, *press_s], 0, ["go"] * 40 + ["press"] * 40)
    return make_raw(40, seed=seed).set_annotations(markers).filter(None, 30, verbose="ERROR")


def test_a_copy_at_another_rate_in_another_format_is_found():
    raws = [raw_with_random_rts(0), raw_with_random_rts(1)]
    save(raws[0], "cohort/s1_raw.fif")
    save(raws[1], "cohort/s2_raw.fif")
    copy = raws[1].copy().resample(250, verbose="ERROR").crop(tmax=104, include_tmax=False)
    mne.export.export_raw("cohort/s3.edf", copy, verbose="ERROR")

    (copy,) = find_copies(dataset_of("cohort", window_s=1, **MARKERS).table)
    assert copy.original.startswith("s2")
    assert copy.repeat.startswith("s3")
