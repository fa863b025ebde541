"""A word as typed, in Hydra's grammar of overrides."""

import re

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from rtlab.cli.config_files import GROUPS
from rtlab.config.overrides import is_text, key_of, sets_text, text_value

# Any name passes in these groups: the class of their `_target_` checks it.
_CLASS_GROUPS = ("model.", "callbacks.", "optimizer.", "scheduler.")
_INTERPOLATION_START = re.compile(r"(\\*)\$\{")


def as_override(word: str) -> str:
    """The word with the quotes and the plus signs that Hydra wants."""
    if is_text(word):
        return _text_override(word)
    if sets_text(word) and not _parses(word):  # such as "data.path=${oc.env:HOME}/my eeg (2)"
        return _text_override(word)

    for group in GROUPS:
        if word.startswith(f"+{group}="):  # conf/config.yaml has every group, so none is added
            return word.removeprefix("+")
    bare_word = word.lstrip("+")
    if bare_word.startswith(_CLASS_GROUPS):
        return f"++{bare_word}"
    return word


def literal(text: object) -> str:
    """Text, such as a folder's name, so escaped that a config finds no interpolation in it."""
    return _INTERPOLATION_START.sub(r"\1\1\\${", str(text))


def quoted(text: str) -> str:
    """Text as the value of an override."""
    return QuotedString(text, Quote.single).with_quotes()


def _text_override(word: str) -> str:
    key = key_of(word)
    if word.startswith("+"):  # the setting exists already, unless it was deleted
        key = f"++{key}"
    value = text_value(word)
    if value is None:
        return f"{key}=null"
    if isinstance(value, str):
        return f"{key}={quoted(value)}"
    items = ",".join(quoted(item) for item in value)
    return f"{key}=[{items}]"


def _parses(word: str) -> bool:
    try:
        OverridesParser.create().parse_override(word)
    except HydraException:
        return False
    return True
