"""Overrides as the user types them: NAME=VALUE.

Paths and markers are plain text, so rtlab quotes them for Hydra's grammar.
As in Hydra, an override may begin with + to add a setting, or with ~ to delete one.
"""

import re
from pathlib import Path

from rtlab.errors import UserError

_TEXT_KEYS = (
    "data.path",
    "data.log",
    "data.markers",
    "data.participants",
    "data.stream",
    "data.stim_channel",
    "data.rt_column",
    "data.bids_task",
    "data.subject_pattern",
    "contrast",
    "output_dir",
    "cache_dir",
    "tracking.uri",
    "tracking.experiment",
    "run",
    "predictions",
    "posthoc.run",
    "init.run",
    "live.stream",
    "live.replay",
    "live.outlet",
    "live.subject",
    "host",
    "hydra.run.dir",
    "hydra.sweep.dir",
)
_TEXT_LIST_KEYS = (
    "data.start",
    "data.stimulus",
    "data.response",
    "data.channels",
    "data.bad_channels",
    "data.exclude",
    "data.filter",
    "split.test",
    "task.lapse_if",
    "data.covariates",
    "data.extra_features",
    "data.features",
    "data.log_rows",
    "preprocess.reference",
    "runs",
)

# Places to write to, and a regular expression: a comma in these never makes a sweep.
_UNSWEPT_KEYS = (
    "output_dir",
    "cache_dir",
    "tracking.uri",
    "tracking.experiment",
    "data.subject_pattern",
    "hydra.run.dir",
    "hydra.sweep.dir",
)

_ITEM = re.compile(
    r"""
    \s*
    (
        "[^"]*"                      # in double quotes,
      | '[^']*'                      # in single quotes,
      | \[ (?: "[^"]*" | [^\]] )* \] # a list in brackets,
      | [^,]*?                       # or anything up to a comma
    )
    \s*
    (?: , | $ )
    """,
    re.VERBOSE,
)
_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_BRACKETED = re.compile(r"\[.*\]")
_CHOICE = re.compile(r"choice\((.*)\)")
_OTHER_SWEEP = re.compile(r"(range|sort|shuffle|glob|tag|interval)\(.*\)")
_INTERPOLATION_START = re.compile(r"(\\*)\$\{")
_WILDCARD = re.compile(r"[*?\[]")


def split_override(override: str) -> tuple[str, str]:
    """The name and the value: "+seed=1" gives ("seed", "1")."""
    key, equals, value = override.partition("=")
    if not equals and not override.startswith("~"):
        example = f"data.path={override}" if Path(override).exists() else "model=cnn3d"
        raise UserError(
            f"{override!r} is no setting. "
            f"Write NAME=VALUE with no spaces around the sign, such as {example}"
        )
    return key.lstrip("+~"), value


def key_of(override: str) -> str:
    """The name that an override sets, such as "data.path"."""
    key, _ = split_override(override)
    return key


def is_hydras(override: str) -> bool:
    """Whether the override is for Hydra itself, as "hydra/launcher=joblib" is."""
    return key_of(override).startswith(("hydra.", "hydra/"))


def sets_text(override: str) -> bool:
    """Whether the override gives a value to a setting that holds text, or a list of texts."""
    return not override.startswith("~") and key_of(override) in (*_TEXT_KEYS, *_TEXT_LIST_KEYS)


def is_text(override: str) -> bool:
    """Whether rtlab reads the value itself. Interpolations and deletions are left to Hydra."""
    return sets_text(override) and "${" not in override


def text_value(override: str) -> str | list[str] | None:
    """The value of an override that `sets_text`. A list may be written without its brackets."""
    key, value = split_override(override)
    if value == "null":
        return None
    if key in _TEXT_KEYS:
        return _unquoted(value)
    if _BRACKETED.fullmatch(value):
        value = value[1:-1]
    return [_unquoted(item) for item in _items(value)]


def text_choices(override: str) -> list[str] | None:
    """The overrides that a text override stands for in a sweep.

    A comma parts the values, unless it is quoted, in a path that exists, or in a place to write to.
    None for a function that only Hydra can list, such as range().
    """
    key, value = split_override(override)
    if key in _UNSWEPT_KEYS:
        return [override]
    if key in _TEXT_KEYS and _is_one_path(value):
        return [override]
    if _OTHER_SWEEP.fullmatch(value):
        return None

    choice = _CHOICE.fullmatch(value)
    items = _items(choice[1] if choice else value)
    if not items:
        return [override]
    return [f"{key}={item}" for item in items]


def _is_one_path(text: str) -> bool:
    """Whether the text exists as a path, or is a glob with a comma before its first wildcard."""
    if Path(text).expanduser().exists():
        return True
    before_wildcard = _WILDCARD.split(text)[0]
    is_glob = before_wildcard != text
    return is_glob and "," in before_wildcard and Path(before_wildcard).parent.exists()


def _items(text: str) -> list[str]:
    """Split at the commas that are outside quotes and brackets."""
    return [item for item in _ITEM.findall(text) if item]


def _unquoted(text: str) -> str:
    if _QUOTED.fullmatch(text):
        return text[1:-1]
    return text


def literal(text: object) -> str:
    """Text, such as a folder's name, so escaped that a config finds no interpolation in it."""
    return _INTERPOLATION_START.sub(r"\1\1\\${", str(text))
