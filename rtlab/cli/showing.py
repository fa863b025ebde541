"""`--cfg`, `--info`, `--hydra-help` and tab completion, all of which `hydra.main` answers."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import hydra
from hydra.core.utils import env_override
from hydra.errors import HydraException
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from rtlab.cli.arguments import Call
from rtlab.cli.composing import VERSION_BASE, Composer, callers_hydra_aside, overrides_of, register
from rtlab.cli.config_files import GROUPS, ConfigFiles
from rtlab.errors import UserError, one_line
from rtlab.runtime.files import absolute

_SHELLS = ("bash", "zsh", "fish")
_CONFIG_DIR_FLAGS = ("--config-dir", "-cd")


def show(call: Call, flags: Sequence[str]) -> int:
    """Print what Hydra's `flags` ask for, and return the exit code."""
    config = Composer(call.files).config(call.overrides)  # explains a mistake better than Hydra
    try:
        return _hydra_main(call.files, [*overrides_of(config), *flags])
    except OmegaConfBaseException as error:
        raise UserError(f"A setting cannot be resolved: {one_line(error)}") from None


def complete(overrides: Sequence[str], commands: Sequence[str]) -> int:
    """Answer `-sc`, which installs the completion or is asked by it about COMP_LINE.

    `commands` are those that may follow the program's name.
    """
    action, _, shell = " ".join(overrides).partition("=")
    if action not in ("install", "uninstall", "query") or shell not in _SHELLS:
        raise UserError("Write -sc install=SHELL or -sc uninstall=SHELL, for bash, zsh or fish.")
    if action != "query":
        return _hydra_main(ConfigFiles(), ["-sc", *overrides])

    line = os.environ.get("COMP_LINE", "")
    *earlier, begun = line.split(" ")
    earlier = [override for override in earlier if override]
    if commands and len(earlier) == 1:
        print("\n".join(command for command in commands if command.startswith(begun)))
    elif not begun.startswith("-"):
        with suppress(UserError, HydraException, OmegaConfBaseException):  # a half-typed line
            _complete_setting(earlier, begun, overrides)
    return 0


def _complete_setting(earlier: list[str], begun: str, query: Sequence[str]) -> None:
    """Of the earlier overrides Hydra gets those that choose a file, since it cannot read all."""
    files = ConfigFiles()
    for flag, value in pairwise(earlier):
        if flag in _CONFIG_DIR_FLAGS:
            files = replace(files, config_dir=value)

    choices = []
    for override in earlier:
        key, equals, value = override.lstrip("+").partition("=")
        if equals and key in (*GROUPS, "hydra/launcher") and "(" not in value:
            choices.append(f"{key}={value.split(',')[0]}")

    with env_override({"COMP_LINE": " ".join(["rtlab", *choices, begun])}):
        _hydra_main(files, ["-sc", *query])


def _hydra_main(files: ConfigFiles, arguments: list[str]) -> int:
    """Give `hydra.main` these arguments, none of which runs a job. Its errors are raised."""
    files.check()
    register()
    program = hydra.main(str(files.main_folder), files.primary, VERSION_BASE)(_no_job)
    if files.config_dir:
        arguments = [*arguments, "--config-dir", str(absolute(files.config_dir))]

    earlier_arguments = sys.argv
    sys.argv = [sys.argv[0], *arguments]
    try:
        with callers_hydra_aside(), env_override({"HYDRA_FULL_ERROR": "1"}):
            program()
    except SystemExit as stop:
        return int(stop.code or 0)
    finally:
        sys.argv = earlier_arguments
    return 0


def _no_job(_: DictConfig) -> None:
    raise AssertionError("these flags only print")
