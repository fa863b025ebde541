"""A library's warning reaches the user once and as a sentence, from whichever process."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Generic, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

# Warnings that differ only in a path or a number are the same.
_PARTICULARS = re.compile(r"\S*[/\\]\S*|\d+")
_INSTALLED_FOLDERS = ("site-packages", "dist-packages")
_LONGEST_TEXT = 300  # characters


@dataclass(frozen=True)
class Warned(Generic[Value]):
    """What a worker process returns: its value, and the (text, file) of each warning."""

    value: Value
    warnings: list[tuple[str, str]]


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Show each distinct warning as a note. Python's filters still decide which ones count."""
    told: set[str] = set()

    def tell(message: Warning | str, category: type[Warning], filename: str, *_: object) -> None:
        from rtlab.runtime import console  # `rtlab --help` does without rich

        text = " ".join(str(message).split())
        gist = _PARTICULARS.sub("", text)
        if gist not in told:
            told.add(gist)
            console.notice(f"{_library_of(filename)} warns: {text[:_LONGEST_TEXT]}")

    with warnings.catch_warnings():
        warnings.showwarning = tell  # type: ignore[assignment]
        yield


def keeping_warnings(work: Callable[[Item], Value], item: Item) -> Warned[Value]:
    """Do the work in a worker process, and keep its warnings off the terminal."""
    with warnings.catch_warnings(record=True) as caught:
        value = work(item)
    distinct = dict.fromkeys((str(warning.message), warning.filename) for warning in caught)
    return Warned(value, list(distinct))


def warning_again(outcomes: Iterable[Warned[Value]]) -> Iterator[Value]:
    """The workers' values, with their warnings shown as this process shows its own."""
    for outcome in outcomes:
        for text, filename in outcome.warnings:
            warnings.showwarning(text, UserWarning, filename, 0)
        yield outcome.value


def _library_of(filename: str) -> str:
    """Many libraries blame the line that called them, and then stay unnamed."""
    parts = Path(filename).parts
    for folder, package in pairwise(parts):
        if folder in _INSTALLED_FOLDERS and package != "rtlab":
            return f"The library {package}"
    return "A library"
