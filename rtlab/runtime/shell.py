"""Words quoted for the shell that the user pastes a command into."""

import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")
_BACKSLASHES_BEFORE_QUOTE = re.compile(r'(\\+)(?="|\Z)')


def quote(word: str) -> str:
    """The word so written that it reaches rtlab unchanged."""
    if sys.platform == "win32":
        return quote_for_windows(word)
    return shlex.quote(word)


def join(words: Iterable[str]) -> str:
    """A command line."""
    return " ".join(quote(word) for word in words)


def quote_for_windows(word: str) -> str:
    """In double quotes, the only ones that both cmd and PowerShell know.

    No spelling serves both for what they expand even there: %NAME% in cmd, and $ and the backtick
    in PowerShell.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    escaped = _BACKSLASHES_BEFORE_QUOTE.sub(r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
