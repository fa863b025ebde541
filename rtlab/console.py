"""The terminal. Results go to stdout and progress to stderr; no text is read as markup."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

_out = Console(markup=False, highlight=False, emoji=False)
_err = Console(markup=False, highlight=False, emoji=False, stderr=True)
_bars = Progress(
    TextColumn("{task.description}", markup=False),
    BarColumn(),
    MofNCompleteColumn(),
    TimeRemainingColumn(),
    console=_err,
    transient=True,
    redirect_stdout=_out.is_terminal,
)
_silent = False


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


@contextmanager
def silenced() -> Iterator[None]:
    """Keep all but errors and progress bars off the screen, as inside a sweep's job."""
    global _silent
    before, _silent = _silent, True
    try:
        yield
    finally:
        _silent = before


def say(text: str = "", style: str | None = None) -> None:
    if not _silent:
        _out.print(_printable(text), style=style, soft_wrap=True)


def notice(text: str) -> None:
    say(f"Note: {text}", "yellow")


def error(text: str) -> None:
    _err.print(_printable(f"Error: {text}"), style="red", soft_wrap=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in header:
        grid.add_column(Text(name), overflow="fold")
    for row in rows:
        grid.add_row(*(Text(_printable(str(cell))) for cell in row))
    if not _silent:
        (_out if _out.is_terminal else Console(width=240)).print(grid)


@contextmanager
def progress(description: str, total: int | None) -> Iterator[Callable[[], None]]:
    """Show a bar with the time left, and yield the function that advances it. Bars nest."""
    if not _err.is_terminal:
        yield lambda: None
        return
    task = _bars.add_task(_printable(description), total=total)
    _bars.start()
    try:
        yield lambda: _bars.advance(task)
    finally:
        _bars.remove_task(task)
        if not _bars.tasks:
            _bars.stop()


def status(text: str, style: str | None = None) -> None:
    """A line that the next one replaces on a terminal, and follows in a file."""
    if _out.is_terminal:
        _out.file.write("\r\x1b[2K")
    _out.print(_printable(text), style=style, soft_wrap=True, end="" if _out.is_terminal else "\n")
