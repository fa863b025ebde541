"""The terminal. Results go to stdout and progress to stderr; no text is read as markup."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from rich import box
from rich.console import Console
from rich.control import Control
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    Task,
    TextColumn,
    TimeRemainingColumn,
)
from rich.segment import ControlType
from rich.table import Table
from rich.text import Text

# All but tab and newline. A marker or a file name that holds one could steer the terminal.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_ERASE_LINE = Control(ControlType.CARRIAGE_RETURN, (ControlType.ERASE_IN_LINE, 2))
_FILE_WIDTH = 240  # characters: in a file or a pipe, a table's rows should not fold

# For a stream that lacks these signs, as a file or a pipe on Windows does.
_STAND_INS = {
    **dict(zip("▁▂▃▄▅▆▇█", "_.:-=+*#", strict=True)),
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("µμ", "u"),
    "×": "x",
    "±": "+/-",
    "²": "^2",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
    "…": "...",
}
_USE_STAND_INS = "rtlab.stand_ins"  # the name of the codecs' error handler

_stdout = Console(markup=False, highlight=False, emoji=False)
_stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)


class _Count(MofNCompleteColumn):
    """Shows nothing for a wait that has no steps."""

    def render(self, task: Task) -> Text:
        if task.total is None and task.completed == 0:
            return Text()
        return super().render(task)


_bars = Progress(
    TextColumn("{task.description}", markup=False),
    BarColumn(),
    _Count(),
    TimeRemainingColumn(),
    console=_stderr,
    transient=True,
    refresh_per_second=4,  # drawing takes time from the work
    redirect_stdout=_stdout.is_terminal,
)
_is_silent = False
_hides_bars = ContextVar("hides_bars", default=False)


def say(text: str = "", style: str | None = None) -> None:
    """Print a line of results. `style` is one of rich's, such as "bold"."""
    if not _is_silent:
        _stdout.print(_printable(text), style=style, soft_wrap=True)


def notice(text: str) -> None:
    """Point out something that the user should know, and that stops nothing."""
    say(f"Note: {text}", "yellow")


def error(text: str) -> None:
    """Print to stderr, even when silenced."""
    _stderr.print(_printable(f"Error: {text}", _stderr), style="red", soft_wrap=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows in aligned columns. A long cell is folded, never cut."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in header:
        grid.add_column(Text(_printable(name)), overflow="fold")
    for row in rows:
        cells = [Text(_printable(str(cell))) for cell in row]
        grid.add_row(*cells)

    if _is_silent:
        return
    if _stdout.is_terminal:
        _stdout.print(grid)
    else:
        Console(width=_FILE_WIDTH).print(grid)


def status(text: str, style: str | None = None) -> None:
    """A line that the next one replaces on a terminal, and follows in a file."""
    end = "\n"
    if _stdout.is_terminal:
        _stdout.control(_ERASE_LINE)
        end = ""
    _stdout.print(_printable(text), style=style, soft_wrap=True, end=end)


@contextmanager
def progress(description: str, total: int | None) -> Iterator[Callable[[], None]]:
    """Show a bar with the time left, and yield the function that advances it. Bars nest."""
    if _hides_bars.get() or not _stderr.is_terminal:
        yield lambda: None
        return

    task = _bars.add_task(_printable(description, _stderr), total=total)
    _bars.start()
    try:
        yield lambda: _bars.advance(task)
    finally:
        _bars.remove_task(task)
        if not _bars.tasks:
            _bars.stop()


@contextmanager
def without_bars() -> Iterator[None]:
    """Hide the bars that this thread would begin, where another shows its progress."""
    token = _hides_bars.set(True)
    try:
        yield
    finally:
        _hides_bars.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    """Keep all but errors and progress bars off the screen, as inside a sweep's job."""
    global _is_silent
    was_silent = _is_silent
    _is_silent = True
    try:
        yield
    finally:
        _is_silent = was_silent


def _printable(text: str, stream: Console = _stdout) -> str:
    """The text without what would steer the terminal, or what the stream cannot encode."""
    harmless = _CONTROL_CHARACTERS.sub("?", text)
    return harmless.encode(stream.encoding, _USE_STAND_INS).decode(stream.encoding)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """A sign without a stand-in is written as its escape, so that two names still differ."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    signs = error.object[error.start : error.end]
    text = "".join(_STAND_INS.get(sign, sign) for sign in signs)
    return text.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_USE_STAND_INS, _stand_in)
