"""A report: one self-contained HTML page, with its figures also saved on their own."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

import rtlab
from rtlab.evaluation.verdict import Verdict
from rtlab.files import write_bytes, write_text
from rtlab.reporting.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_TEMPLATES = Path(__file__).parent / "templates"
_DOTS_PER_INCH = 130


@dataclass(frozen=True)
class Section:
    """One card of a page, which shows its tables, text, figures, code and folded table in turn.

    `text` has a string a paragraph, in which backticks mark code. `figures` maps a file's name,
    without `.png`, to its figure. `code` is there to be copied. `folded` opens on a click.
    """

    title: str
    text: Sequence[str] = ()
    figures: Mapping[str, Figure] = field(default_factory=dict)
    tables: Sequence[Table] = ()
    folded: Table | None = None
    code: str = ""


@dataclass(frozen=True)
class Page:
    """A heading, the verdict if there is one, and then the sections.

    With `simulated`, the heading and every figure say that the data are simulated.
    """

    title: str
    subtitle: str
    sections: Sequence[Section]
    verdict: Verdict | None = None
    simulated: bool = False


def write_page(page: Page, folder: Path) -> None:
    """Save `report.html` in `folder`, and each figure as `figures/NAME.png`."""
    images = {}
    for section in page.sections:
        for name, figure in section.figures.items():
            if page.simulated:
                _mark_as_simulated(figure)
            png = _as_png(figure)
            write_bytes(folder / "figures" / f"{name}.png", png)
            images[name] = base64.b64encode(png).decode()

    loader = jinja2.FileSystemLoader(_TEMPLATES)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    template = environment.get_template("page.html")
    html = template.render(page=page, images=images, version=rtlab.__version__)
    write_text(folder / "report.html", html)


def _mark_as_simulated(figure: Figure) -> None:
    figure.supxlabel("Simulated data", x=0.995, ha="right", fontsize=8, color="#b45309")


def _as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a name in a script that the font lacks
        figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH)
    return buffer.getvalue()
