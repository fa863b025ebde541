"""A report: one self-contained HTML page, with its figures also saved on their own."""

import base64
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

import rtlab
from rtlab.evaluation.verdict import Verdict, number
from rtlab.files import write_bytes, write_text


@dataclass
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Table":
        """A frame, each number at the precision that suits its column."""

        def cell(value: object, name: str) -> object:
            if isinstance(value, bool):
                return "yes" if value else "no"
            return (
                number(value, "p_value" if name.startswith("p_") else name)
                if isinstance(value, float)
                else value
            )

        rows = [
            [cell(value, name) for name, value in row.items()] for row in frame.to_dict("records")
        ]
        return cls(list(frame.columns), rows)

    def markdown(self) -> str:
        def line(cells: Sequence[object]) -> str:
            escaped = (
                "".join("\\" + c if c in "\\|<>*`[]&" else c for c in " ".join(str(cell).split()))
                for cell in cells
            )
            return "| " + " | ".join(escaped) + " |\n"

        return line(self.header) + "|---" * len(self.header) + "|\n" + "".join(map(line, self.rows))


@dataclass
class Section:
    """`figures` maps a file's name to a Matplotlib figure. A `folded` table opens on a click."""

    title: str
    text: Sequence[str] = ()
    figures: dict[str, Any] = field(default_factory=dict)
    tables: Sequence[Table] = ()
    folded: Table | None = None
    code: str = ""


@dataclass
class Page:
    title: str
    subtitle: str
    sections: list[Section]
    verdict: Verdict | None = None
    simulated: bool = False


def save_figure(figure: Any, path: Path, simulated: bool) -> bytes:
    if simulated:
        figure.supxlabel("Simulated data", x=0.995, ha="right", fontsize=8, color="#b45309")
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a name in a script that the font lacks
        figure.savefig(buffer, format="png", dpi=130)
    write_bytes(path, buffer.getvalue())
    return buffer.getvalue()


def write_page(page: Page, folder: Path) -> None:
    images = {
        name: base64.b64encode(
            save_figure(figure, folder / "figures" / f"{name}.png", page.simulated)
        ).decode()
        for section in page.sections
        for name, figure in section.figures.items()
    }
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    template = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template(
        "page.html"
    )
    write_text(
        folder / "report.html", template.render(page=page, images=images, version=rtlab.__version__)
    )


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    frame = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(
            lambda v: "'" + v if isinstance(v, str) and v[:1] in set("=+-@\t\r") else v
        )
    write_text(path, frame.to_csv(index=False, lineterminator="\n"))
