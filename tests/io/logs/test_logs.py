"""RTs and filters from a behaviour log."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from rtlab.errors import UserError
from rtlab.reporting.sections import data_section
from tests.helpers import MARKERS, make_raw, rts_ms, save, trials_of


def with_log(text, n_stimuli=4, rt_column="rt", **settings):
    Path("log.csv").write_text(text)
    path = save(make_raw(n_stimuli), "P01_raw.fif")
    return trials_of(path, stimulus="go", log="log.csv", rt_column=rt_column, **settings)


def with_rts(values, column="rt", **settings):
    """The table of 30 trials whose log holds these RTs, and `ok` as 0 and 1 in turn."""
    log = pd.DataFrame({column: values, "ok": np.arange(len(values)) % 2})
    return with_log(log.to_csv(index=False), 30, column, **settings).table


@pytest.mark.parametrize(
    "text",
    [
        "rt\n300\n\n500\n600\n",
        "rt\n300\n#N/A\n500\n600\n",
        "#,rt\n1,300\n2,\n3,500\n4,600\n",
        "subject,P01\ntrial,rt\n1,300\n2,\n3,500\n4,600\n",
        "trial rt\n1  300\n2  NA\n3  500\n4  600\n",
    ],
)
def test_a_trial_with_no_response_keeps_its_row(text):
    np.testing.assert_array_equal(with_log(text).table["rt_ms"], [300, np.nan, 500, 600])


def test_rows_that_are_no_trials_are_left_out_as_the_user_says():
    text = "intro.rt,trials.thisN,rt,participant\n2.5,,,7\n,0,.3,7\n,1,,7\n,2,.5,7\n,3,.6,7\n,,,7\n"
    advice = r"6 rows(?s:.*)data\.log_rows=trials\.thisn!=', which leaves 4"
    with pytest.raises(UserError, match=advice):
        with_log(text)
    trials = with_log(text, log_rows="trials.thisN!=")
    np.testing.assert_array_equal(trials.table["rt_ms"], [300, np.nan, 500, 600])
    assert "says participant 7" in " ".join(trials.notes)


@pytest.mark.parametrize("ms_per_unit", [1, 1000])
def test_the_unit_of_rts_is_told_by_their_size(ms_per_unit):
    np.testing.assert_allclose(with_rts(rts_ms() / ms_per_unit)["rt_ms"], rts_ms())


@pytest.mark.parametrize(("column", "divisor"), [("rt", 20), ("rt_ms", 1000)])
def test_an_unclear_or_contradicted_unit_is_asked_for(column, divisor):
    with pytest.raises(UserError, match=r"data\.rt_unit"):
        with_rts(rts_ms() / divisor, column)


def test_a_given_unit_holds_whatever_the_size():
    np.testing.assert_allclose(with_rts(rts_ms() / 20, rt_unit="ms")["rt_ms"], rts_ms() / 20)


def test_a_filter_reads_the_log():
    assert with_rts(rts_ms(), filter="ok=1")["dropped"].tolist() == ["filtered out", ""] * 15


def test_a_log_of_another_length_is_paired_only_as_the_user_says():
    with_practice = [999, 999, *rts_ms()]
    with pytest.raises(UserError, match=r"32 rows, but P01_raw has 30 stimuli"):
        with_rts(with_practice)
    np.testing.assert_allclose(with_rts(with_practice, log_align="end")["rt_ms"], rts_ms())


def test_filters_compare_numbers_by_value_and_tell_of_a_value_that_never_occurs():
    text = "rt,size\n300,0.50\n400,-1.0\n500,10\n600,1\n"
    dropped = with_log(text, filter="size=0.5|-1|10").table["dropped"]
    assert dropped.tolist() == ["", "", "", "filtered out"]
    assert "no trial has the value of size!=2" in " ".join(with_log(text, filter="size!=2").notes)


@pytest.mark.parametrize(("column", "per_ms"), [("rt", 1000), ("rt_us", 1000), ("rt (0.1 ms)", 10)])
def test_microseconds_and_tenths_of_a_ms_are_units(column, per_ms):
    np.testing.assert_allclose(with_rts(rts_ms() * per_ms, column)["rt_ms"], rts_ms())


@pytest.mark.parametrize("logged_ms", [[900, 900], [999, 999], [900.4, 903, 912], [777, 777, 777]])
def test_rts_that_pile_up_at_a_deadline_are_no_responses(logged_ms):
    answered_ms = rts_ms(30 - len(logged_ms))
    expected_ms = [*answered_ms, *np.full(len(logged_ms), np.nan)]
    np.testing.assert_allclose(with_rts([*answered_ms, *logged_ms])["rt_ms"], expected_ms)


def test_a_single_timeout_is_told_by_its_response_and_none_works_in_a_filter():
    text = "response,rt\nf,300\nNone,800\nj,500\nf,790\n"
    np.testing.assert_array_equal(with_log(text).table["rt_ms"], [300, np.nan, 500, 790])
    dropped = with_log(text, filter="response!=None").table["dropped"]
    assert dropped.tolist() == ["", "filtered out", "", ""]


def test_the_rows_of_dropped_epochs_are_left_out():
    raw = make_raw(12)
    events, codes = mne.events_from_annotations(raw, verbose="ERROR")
    epochs = mne.Epochs(raw, events, {"go": codes["go"]}, -1, 0.2, preload=True, verbose="ERROR")
    epochs.drop([0, 7], verbose="ERROR").save("P01-epo.fif", verbose="ERROR")
    pd.DataFrame({"rt": rts_ms(12)}).to_csv("log.csv", index=False)
    trials = trials_of("P01-epo.fif", stimulus="go", log="log.csv", rt_column="rt")
    np.testing.assert_allclose(trials.table["rt_ms"], np.delete(rts_ms(12), [0, 7]))


def test_a_log_filters_trials_whose_rts_come_from_markers():
    Path("log.csv").write_text("ok,level\n1,a\n0,b\n1,b\n1,a\n")
    path = save(make_raw(4), "P01_raw.fif")
    trials = trials_of(path, **MARKERS, log="log.csv", filter="ok=1", covariates="level")
    np.testing.assert_allclose(trials.table["rt_ms"], rts_ms(4))
    assert trials.table["dropped"].tolist() == ["", "filtered out", "", ""]
    assert data_section(trials).folded.rows[0][:2] == ["P01_raw", "log.csv"]


def test_the_markers_rts_show_that_such_a_log_is_shifted():
    logged_ms = np.insert(np.delete(rts_ms(40), 8), 30, 444)
    pd.DataFrame({"latency": logged_ms, "ok": 1}).to_csv("log.csv", index=False)
    with pytest.raises(UserError, match="latency and the response markers agree only if"):
        trials_of(save(make_raw(40), "P01_raw.fif"), **MARKERS, log="log.csv")


def test_rows_without_rts_are_not_advised_as_the_trials():
    text = "code,rt\n" + "".join(f"fix,\npic{number},{300 + number}\n" for number in range(4))
    with pytest.raises(UserError, match=r"such as 'data\.log_rows=\w+!=\w*', which leaves 4"):
        with_log(text)
