"""Hydra's errors, reworded to say what to type next."""

from collections.abc import Callable, Sequence
from pathlib import Path

from hydra.errors import MissingConfigException, OverrideParseException

from rtlab.cli.config_files import GROUPS
from rtlab.config.overrides import split_override
from rtlab.config.parse import flatten, plain
from rtlab.config.schema import Settings
from rtlab.errors import did_you_mean, how_to_install, listing, one_line

OTHER_SWEEPER = (
    "rtlab lists and resumes a sweep's jobs itself, so it takes no hydra/sweeper. "
    "For a search with Optuna, add search.trials=30."
)
_MOST_OPTIONS_SHOWN = 30  # enough for every model
_SUBMITIT_LAUNCHERS = ("submitit_slurm", "submitit_local")
_MOST_LINES_SHOWN = 4  # Hydra goes on to list its search path


def explain(
    error: Exception, overrides: Sequence[str], options_of: Callable[[str], list[str]]
) -> str:
    """The message for an error that composing `overrides` raised.

    `options_of` lists the config files of a group, such as "model".
    """
    if isinstance(error, MissingConfigException) and "hydra/sweeper" in str(error):
        return OTHER_SWEEPER

    known_keys = [*flatten(plain(Settings())), *GROUPS]
    for override in overrides:
        key, value = split_override(override)

        chooses_a_file = key in GROUPS or key == "hydra/launcher"
        if chooses_a_file and isinstance(error, MissingConfigException):
            options = options_of(key)
            if options and value not in options:
                return _no_such_file(key, value, options)

        could_exist = key in known_keys or key.startswith(("model.", "hydra"))
        if not could_exist and f"'{key}'" in str(error):
            return _no_such_setting(key, known_keys)

    return _reworded(error)


def _no_such_file(group: str, name: str, options: list[str]) -> str:
    if group == "data" and Path(name).exists():
        return f"data={name} names a preset. For recordings, write data.path={name}"
    if name in _SUBMITIT_LAUNCHERS:
        return f"{group}={name} needs the `slurm` extra. {how_to_install('slurm')}"
    hint = did_you_mean(name, options)
    choices = listing(options, _MOST_OPTIONS_SHOWN)
    return f"{group}={name} does not exist.{hint} Choose from: {choices}."


def _no_such_setting(key: str, known_keys: list[str]) -> str:
    hint = did_you_mean(key, known_keys)
    if not hint:  # the name may be right, and its group wrong or left out
        last_name = key.split(".")[-1]
        namesakes = [known for known in known_keys if known.endswith(f".{last_name}")]
        if namesakes:
            hint = f" Did you mean {namesakes[0]}?"
    if key.startswith("trainer."):
        hint += f" For an argument of Lightning's Trainer, write +{key}=VALUE."
    return f"There is no setting {key}.{hint} `rtlab train --cfg` lists them all."


def _reworded(error: Exception) -> str:
    if isinstance(error, UnicodeDecodeError):  # as after `>` in Windows PowerShell
        return "A config file is not in UTF-8. Save it again with that encoding."
    if isinstance(error, OverrideParseException):
        return (
            f"{error.override} cannot be read. "
            "Write a list as [a,b], and quote other text: \"NAME='TEXT'\"."
        )
    lines = str(error).strip().splitlines()
    if not lines:  # Hydra's wrapper around an error of OmegaConf
        return one_line(error.__cause__ or error)
    if "Ambiguous value" in lines[0]:
        return f"{lines[0]}. For a list write [a,b]; for a sweep add -m."
    return "\n".join(lines[:_MOST_LINES_SHOWN])
