"""The errors that a user sees, and the words that they share."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType

_SIGNAL_EXIT_BASE = 128  # a shell reports a process that signal N ended as 128 + N


class UserError(Exception):
    """A mistake in the settings or the files, which the user can fix.

    The message says what is wrong, where, and what to type next.

    Examples
    --------
    >>> try:
    ...     rtlab.train("data.path=missing/")
    ... except rtlab.UserError as error:
    ...     print(error)
    """


class ImpossibleError(UserError):
    """Settings that are each valid but do not go together. A sweep skips such a job."""


class BrokenFileError(UserError):
    """A recording that cannot be read. `data.skip_broken=true` leaves it out."""


class Killed(BaseException):
    """Ctrl-C or SIGTERM. Not a KeyboardInterrupt, which Lightning would turn into a plain exit."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number

    @property
    def exit_code(self) -> int:
        """What a shell would report had the signal ended the process: 130 for Ctrl-C."""
        return _SIGNAL_EXIT_BASE + self.signal_number


class Pruned(BaseException):
    """A search has stopped a job that began poorly. No handler of errors catches it."""


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items for a message: "a, b", or "a, b and 3 more" past `most`, or "none"."""
    texts = [str(item) for item in items]
    if not texts:
        return "none"
    shown = ", ".join(texts[:most])
    if len(texts) > most:
        return f"{shown} and {len(texts) - most} more"
    return shown


def counted(count: int, noun: str) -> str:
    """A number with its noun: "1 trial", or "1,200 trials"."""
    if count == 1:
        return f"{count:,} {noun}"
    return f"{count:,} {noun}s"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to append, with its leading space, or "" if no known word is close."""
    matches = difflib.get_close_matches(word, list(known), n=1)
    if not matches:
        return ""
    return f" Did you mean {matches[0]}?"


def one_line(error: BaseException) -> str:
    """A library's error message without its line breaks, to quote inside one of rtlab's."""
    return " ".join(str(error).split())


def out_of_memory(error: MemoryError) -> str:
    """What to say in place of its traceback."""
    return (
        f"The memory ran out. {one_line(error)}".strip()
        + "\nClose other programs, ask for more memory, or use fewer recordings or data.channels. "
        "With OMP_NUM_THREADS=1, only one process works at a time."
    )


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UserError(
            f"{purpose} needs the `{extra}` extra, which is not installed ({error}).\n"
            f"{how_to_install(extra)}"
        ) from error


def how_to_install(extra: str) -> str:
    """The sentence with the command that installs an extra."""
    return f'In a clone of rtlab, run: pip install -c constraints.txt ".[{extra}]"'
