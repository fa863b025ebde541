"""A report: one self-contained HTML page, with its figures also saved on their own."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import rtlab
from rtlab.evaluation.verdict import Verdict
from rtlab.reporting.canvas import Chart
from rtlab.reporting.labels import label
from rtlab.reporting.saving import save_chart
from rtlab.reporting.tables import Table
from rtlab.runtime.files import write_text

_TEMPLATES = Path(__file__).parent / "templates"
# The page shows its links into figures/ only where it can load this from there. It cannot under
# MLflow's Artifacts, where following one would blank the page, or when it is mailed alone.
_LINKS_STYLE = "figcaption .links { display: inline; }\nfigcaption .names { display: none; }\n"


@dataclass(frozen=True)
class Section:
    """One card of a page, which shows its tables, text, figures, caption, code and folded table.

    `text` has a string a paragraph, in which backticks mark code. `figures` maps a file's name,
    without its ending, to its chart. `caption` is small print under those. `code` is there to be
    copied. `folded` opens on a click. A table's headings may be keys, which get their plain labels.
    """

    title: str
    text: Sequence[str] = ()
    figures: Mapping[str, Chart] = field(default_factory=dict)
    tables: Sequence[Table] = ()
    folded: Table | None = None
    code: str = ""
    caption: Sequence[str] = ()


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
    """Save `report.html` in `folder`, and each chart as `figures/NAME.png`, `.svg` and `.csv`."""
    import jinja2

    images = {}
    for section in page.sections:
        for name, chart in section.figures.items():
            png = save_chart(chart, folder / "figures", name, page.simulated)
            images[name] = base64.b64encode(png).decode()
    if images:
        write_text(folder / "figures" / "links.css", _LINKS_STYLE)

    loader = jinja2.FileSystemLoader(_TEMPLATES)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    environment.filters["label"] = label
    template = environment.get_template("page.html")
    html = template.render(page=page, images=images, version=rtlab.__version__)
    write_text(folder / "report.html", html)
