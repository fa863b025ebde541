"""A chart as files: a PNG for the page, an SVG for a paper, and its numbers as CSV."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from rtlab.reporting.canvas import Chart
from rtlab.reporting.fonts import add_fallback_fonts, as_code_points
from rtlab.reporting.tables import write_csv
from rtlab.runtime.files import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 130
_PNG_COMPRESSION = 3  # of 9: higher levels take longer than the drawing, and save little


def save_chart(chart: Chart, folder: Path, name: str, simulated: bool) -> bytes:
    """Write NAME.png, NAME.svg and NAME.csv in `folder`, and return the PNG."""
    figure = chart.figure
    if simulated:
        figure.supxlabel("Simulated data", x=0.995, ha="right", fontsize=8, color="#b45309")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a name in a script that the font lacks
        add_fallback_fonts(figure)
        with as_code_points(figure):
            _fix_layout(figure)
            png = _as_png(figure)
        svg = _as_svg(figure)
    write_bytes(folder / f"{name}.png", png)
    write_bytes(folder / f"{name}.svg", svg)
    write_csv(chart.numbers, folder / f"{name}.csv")
    return png


def _fix_layout(figure: Figure) -> None:
    """Place the panels once. Matplotlib would place them anew, and draw twice, for each format."""
    figure.set_dpi(_DOTS_PER_INCH)
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
    figure.set_layout_engine(None)


def _as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    options = {"compress_level": _PNG_COMPRESSION}
    figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH, pil_kwargs=options)
    return buffer.getvalue()


def _as_svg(figure: Figure) -> bytes:
    """Its words stay text, for editing, and the same figure gives the same bytes."""
    from matplotlib import rc_context

    buffer = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "rtlab"}):
        figure.savefig(buffer, format="svg", dpi=_DOTS_PER_INCH, metadata={"Date": None})
    return buffer.getvalue()
