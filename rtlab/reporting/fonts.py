"""Names in a script that Matplotlib's own font lacks, such as Chinese, Japanese or Korean."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING

from rtlab.runtime import console

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

_OWN_FAMILY = "DejaVu Sans"
_PLACEHOLDER_FAMILIES = ("Last Resort", "LastResort", ".")  # these draw a box for every character


def add_fallback_fonts(figure: Figure) -> None:
    """Let each text fall back on installed fonts that have its characters."""
    for text in _texts(figure):
        families = {_family_with(character) for character in text.get_text()}
        others = sorted(family for family in families if family and family != _OWN_FAMILY)
        if others:
            text.set_fontfamily([*text.get_fontfamily(), *others])


@contextmanager
def as_code_points(figure: Figure) -> Iterator[None]:
    """Meanwhile, draw a character that no font has as its code, so that names still differ."""
    from matplotlib.ticker import FixedFormatter

    def legible(words: str) -> str:
        return "".join(sign if _family_with(sign) else f"[{ord(sign):X}]" for sign in words)

    texts = {text: text.get_text() for text in _texts(figure)}
    lacking = {text: words for text, words in texts.items() if legible(words) != words}
    # Drawing writes the labels of ticks anew, from their axis's formatter.
    formatters = {
        axis: axis.get_major_formatter()
        for panel in (figure.axes if lacking else ())
        for axis in (panel.xaxis, panel.yaxis)
        if not lacking.keys().isdisjoint(axis.get_ticklabels())
    }
    for axis, formatter in formatters.items():
        labels = formatter.format_ticks(list(axis.get_majorticklocs()))
        axis.set_major_formatter(FixedFormatter([legible(label) for label in labels]))
    for text, words in lacking.items():
        _say_font_is_missing()
        text.set_text(legible(words))
    yield
    for axis, formatter in formatters.items():
        axis.set_major_formatter(formatter)
    for text, words in lacking.items():
        text.set_text(words)


def _texts(figure: Figure) -> list[Text]:
    from matplotlib.text import Text

    return [text for text in figure.findobj(Text) if not text.get_text().isascii()]


@cache
def _family_with(character: str) -> str | None:
    """The first font that has the character, or None."""
    from matplotlib import font_manager

    if character.isascii():
        return _OWN_FAMILY
    for path in _font_paths():
        with suppress(OSError, RuntimeError):  # a file that FreeType cannot read
            font = font_manager.get_font(path)
            name = font.family_name
            if font.get_char_index(ord(character)) and not name.startswith(_PLACEHOLDER_FAMILIES):
                font_manager.fontManager.addfont(path)  # its list is as old as its first use
                return name
    return None


def _font_paths() -> Iterator[str]:
    from matplotlib import font_manager

    yield font_manager.findfont(_OWN_FAMILY)
    yield from _system_fonts()


@cache
def _system_fonts() -> list[str]:
    from matplotlib import font_manager

    return sorted(font_manager.findSystemFonts())


@cache
def _say_font_is_missing() -> None:
    console.notice(
        "No installed font has the characters of some names, so the report's pictures show their "
        "Unicode numbers. Install one, such as Noto Sans CJK. The SVG files keep the names."
    )
