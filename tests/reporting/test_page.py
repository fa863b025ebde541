"""The HTML page: a user's text stays text, and the figures are inside it."""

import base64
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from rtlab.analysis.catalogue import ANALYSES
from rtlab.evaluation.verdict import Verdict
from rtlab.reporting import analysis_page
from rtlab.reporting.canvas import Chart, literal, new_figure
from rtlab.reporting.page import Page, Section, write_page
from rtlab.reporting.tables import Table
from tests.helpers import ROOT

MARKUP = "<i>a & b</i>"
ESCAPED = "&lt;i&gt;a &amp; b&lt;/i&gt;"


def html_of(page):
    write_page(page, Path())
    return Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "section",
    [
        Section(MARKUP),
        Section("", text=[MARKUP]),
        Section("", text=[f"`{MARKUP}`"]),
        Section("", code=MARKUP),
        Section("", tables=[Table([MARKUP], [[MARKUP]])]),
        Section("", folded=Table([MARKUP], [[MARKUP]])),
    ],
    ids=["title", "text", "backticks", "code", "table", "folded"],
)
def test_text_stays_text_in_a_section(section):
    html = html_of(Page("", "", [section]))
    assert ESCAPED in html
    assert "<i>" not in html


def test_text_stays_text_in_the_heading_and_the_verdict():
    verdict = Verdict(MARKUP, "no", [MARKUP], [MARKUP])
    html = html_of(Page(MARKUP, MARKUP, [], verdict))
    assert html.count(ESCAPED) == 6  # the title is also the browser tab's
    assert "<i>" not in html


def test_backticks_mark_code():
    section = Section("", text=["Set `data.path` first."])
    html = html_of(Page("", "", [section]))
    assert "<p>Set <code>data.path</code> first.</p>" in html


@pytest.mark.parametrize("simulated", [False, True])
def test_a_figure_is_inside_the_page_and_beside_it_and_both_say_if_simulated(simulated):
    figure, _ = new_figure(width_in=2, height_in=1)
    section = Section("", figures={"empty": Chart(figure, pd.DataFrame())})
    html = html_of(Page("", "", [section], simulated=simulated))

    png = Path("figures/empty.png").read_bytes()
    assert base64.b64encode(png).decode() in html
    assert ("SIMULATED DATA" in html) == simulated
    assert (figure.get_supxlabel() == "Simulated data") == simulated


def test_a_name_is_drawn_even_if_it_looks_like_broken_mathematics():
    figure, (axis,) = new_figure(width_in=2, height_in=1)
    axis.set_title(literal(r"$\frac$ 被験者"))
    chart = Chart(figure, pd.DataFrame({"rt_ms": [412.5]}))
    html_of(Page("", "", [Section("", figures={"named": chart})]))
    assert Path("figures/named.png").exists()
    assert r"$\frac$ 被験者" in ElementTree.parse("figures/named.svg").getroot().itertext()
    assert Path("figures/named.csv").read_text() == "rt_ms\n412.5\n"


def test_a_long_name_keeps_its_end():
    assert literal("study/sub-01", max_length=7) == "…sub-01"
    assert literal("sub-01", max_length=6) == "sub-01"


def test_every_analysis_has_its_sections_and_its_file():
    names = {path.stem for path in ROOT.glob("conf/analysis/*.yaml")}
    assert set(analysis_page._SECTIONS) == names == {*ANALYSES, "subjects"}
