"""Logs as experiment programs write them."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rtlab.errors import UserError
from rtlab.io.logs.logged_rts import logged_rts
from rtlab.io.logs.reading import read_log


def frame(level, **values):
    lines = [f"{name.replace('_', '.')}: {value}" for name, value in values.items()]
    lines = [f"Level: {level}", "*** LogFrame Start ***", *lines, "*** LogFrame End ***"]
    return "".join("\t" * (level - 1) + f"{line}\r\n" for line in lines)


EPRIME = (
    "*** Header Start ***\r\nLevelName: Session\r\nLevelName: Block\r\nLevelName: Trial\r\n"
    "Subject: 4\r\n*** Header End ***\r\n"
    + frame(2, Procedure="Welcome")
    + frame(3, Procedure="Show", Probe_RT=312, Level="easy")
    + frame(2, Procedure="Practice")
    + frame(3, Procedure="Show", Probe_RT=0)
    + frame(3, Procedure="Rest")
    + frame(3, Procedure="Show", Probe_RT=455)
    + frame(2, Procedure="Main")
    + frame(1, Subject=4)
)
EDATAAID = (
    "STRING\tINTEGER\tSTRING\tSTRING\rEXPNAME\tSUBJECT\tVARIABLE\tVARIABLE\r1\t1\t2\t2\r"
    "ExperimentName\tSubject\tProbe.ACC\tProbe.RT\r"
    "x\t4\tNULL\tNULL\rx\t4\t1\t312\rx\t4\t0\t0\rx\t4\t1\t455\r"
)
PRESENTATION = (
    "Scenario - x\nLogfile written - 01/02/2020 10:00:00\n\n"
    "Subject\tTrial\tEvent Type\tCode\tTime\tTTime\tUncertainty\tDuration\tUncertainty\n\n"
    "4\t1\tPicture\tgo\t10000\t0\t1\t500\t2\n4\t1\tResponse\t1\t13120\t3120\t1\n"
    "4\t2\tPicture\tgo\t30000\t0\t1\t500\t2\n"
    "4\t3\tPicture\tgo\t50000\t0\t1\t500\t2\n4\t3\tResponse\t1\t54550\t4550\t1\n\n"
    "Event Type\tCode\tType\tResponse\tRT\tRT Uncertainty\tTime\n\n"
    "Picture\tgo\thit\t1\t3120\t2\t10000\nPicture\tgo\tmiss\t\t\t\t30000\n"
    "Picture\tgo\thit\t1\t4550\t2\t50000\n\n\nA summary\n"
)
PSYCHOPY = (
    "key.keys,key.rt,\n\"['f', 'j']\",\"[0.312, 0.9]\",\nNone,[],\n['j'],[np.float64(0.455)],\n"
)
JSPSYCH = json.dumps(
    [
        {"rt": rt, "trial_type": "html-keyboard-response", "trial_index": 0, "time_elapsed": 9}
        for rt in (312, None, 455)
    ]
)
LOGS = {
    "eprime": (EPRIME, "utf-16", "Probe.RT"),
    "edataaid": (EDATAAID, "cp1252", "Probe.RT"),
    "presentation": (PRESENTATION, "cp1252", "RT"),
    "psychopy": (PSYCHOPY, "utf-8-sig", "key.rt"),
    "jspsych": (JSPSYCH, "utf-8", "rt"),
}


def read(text, encoding, rt_column):
    Path("log.txt").write_bytes(text.encode(encoding))
    return read_log(Path("log.txt"), rt_column)


def rts_of(text, encoding, rt_column):
    log = read(text, encoding, rt_column)
    return logged_rts(log, log.find(rt_column, "data.rt_column"), "auto").rt_ms


@pytest.mark.parametrize("program", LOGS)
def test_each_program_gives_a_row_a_trial_in_its_unit(program):
    np.testing.assert_allclose(rts_of(*LOGS[program]), [312, np.nan, 455])


def test_an_eprime_trial_has_the_values_of_its_block():
    log = read(*LOGS["eprime"])
    assert log["procedure[block]"].tolist() == ["Practice", "Main", "Main"]
    assert log["procedure"].tolist() == ["Show"] * 3


def test_an_eprime_run_that_crashed_keeps_its_whole_trials():
    cut_off = EPRIME[: EPRIME.index("455") + 2]
    np.testing.assert_allclose(rts_of(cut_off, "utf-16", "Probe.RT"), [312, np.nan])


def test_ttime_chooses_presentations_table_of_events():
    rt_ms = rts_of(PRESENTATION, "cp1252", "TTime")
    np.testing.assert_allclose(rt_ms, [np.nan, 312, np.nan, np.nan, 455])


@settings(
    max_examples=100, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(st.sampled_from(list(LOGS)), st.data())
def test_a_damaged_log_gives_rts_or_a_user_error(program, data):
    text, encoding, rt_column = LOGS[program]
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        stop = start + data.draw(st.sampled_from([0, 1, 9, 60, len(text)]))
        text = text[:start] + data.draw(st.text('\t\n\0 :"[],-1e*', max_size=4)) + text[stop:]
    with contextlib.suppress(UserError):
        assert not (rts_of(text, encoding, rt_column) <= 0).any()
