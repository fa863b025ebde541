"""Settings as typed. Paths and markers are plain text, so they bypass Hydra's grammar and need no quoting."""

import re
from pathlib import Path
from typing import Any

from rtlab.errors import UserError

_TEXTS = (
    "data.path", "data.log", "data.rt_column", "data.bids_task", "data.subject_pattern", "output_dir", "cache_dir",
    "tracking.uri", "tracking.experiment", "run", "posthoc.run", "live.stream", "live.replay", "live.outlet", "host",
)  # fmt: skip
_LISTS = (
    "data.start",
    "data.stimulus",
    "data.response",
    "data.channels",
    "data.filter",
    "preprocess.reference",
    "runs",
)
_ITEM = re.compile(r"""\s*("[^"]*"|'[^']*'|\[(?:"[^"]*"|[^\]])*\]|[^,]*?)\s*(?:,|$)""")


def split_word(word: str) -> tuple[str, str]:
    key, equals, value = word.partition("=")
    if not equals and not word.startswith("~"):
        hint = f"data.path={word}" if Path(word).exists() else "model=cnn3d"
        raise UserError(
            f"{word!r} is no setting. Write NAME=VALUE with no spaces around the sign, such as {hint}"
        )
    return key.lstrip("+~"), value


def is_text(word: str) -> bool:
    key, value = split_word(word)
    return key in _TEXTS + _LISTS and "${" not in value and not word.startswith("~")


def _items(text: str) -> list[str]:
    return [item for item in _ITEM.findall(text) if item]


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(r""""[^"]*"|'[^']*'""", text) else text


def text_value(word: str) -> Any:
    key, value = split_word(word)
    if value == "null":
        return None
    if key in _TEXTS:
        return _unquoted(value)
    return [
        _unquoted(item) for item in _items(value[1:-1] if re.fullmatch(r"\[.*\]", value) else value)
    ]


def text_choices(word: str) -> list[str]:
    """In a sweep a comma parts the values, unless it is quoted or in a path that exists, or a place to write to."""
    key, value = split_word(word)
    stem = re.split(r"[*?\[]", value)[0]
    whole = key in ("output_dir", "cache_dir", "data.subject_pattern") or key.startswith(
        "tracking."
    )
    if whole or (
        key in _TEXTS
        and (
            Path(value).expanduser().exists()
            or ("," in stem and Path(stem).parent.exists() and stem != value)
        )
    ):
        return [word]
    return [f"{key}={item}" for item in _items(value)] or [word]
