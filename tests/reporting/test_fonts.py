"""Names in scripts that Matplotlib's own font lacks."""

from pathlib import Path

import pandas as pd
import pytest
from matplotlib import font_manager

from rtlab.reporting import fonts
from rtlab.reporting.canvas import Chart, new_figure
from rtlab.reporting.saving import save_chart


@pytest.fixture
def installed(monkeypatch):
    """The list of the system's font files, which starts empty."""
    paths = []
    monkeypatch.setattr(fonts, "_system_fonts", lambda: paths)
    fonts._family_with.cache_clear()
    yield paths
    fonts._family_with.cache_clear()


def png_of(name):
    figure, (axis,) = new_figure(width_in=3, height_in=1)
    axis.set_yticks([0], [name])
    return save_chart(Chart(figure, pd.DataFrame({"a": [1]})), Path(), "chart", simulated=False)


def test_without_a_font_the_picture_has_numbers_and_the_svg_the_name(installed):
    assert png_of("[738B][4F1F]") == png_of("王伟")
    assert "王伟" in Path("chart.svg").read_text(encoding="utf-8")


def test_an_installed_font_that_has_a_character_draws_it(installed):
    hiragana_no = "の"  # which a font that comes with Matplotlib has
    installed.append(font_manager.findfont("STIXGeneral"))
    assert png_of("[306E]") != png_of(hiragana_no)
    assert "STIXGeneral" in Path("chart.svg").read_text(encoding="utf-8")
