"""From the arguments to a Call, and the help that describes them."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from rtlab.cli.commands import COMMANDS, EXAMPLE_DATA, Command
from rtlab.cli.config_files import ConfigFiles
from rtlab.config.data import Data
from rtlab.config.overrides import key_of
from rtlab.config.parse import plain
from rtlab.runtime import shell

_SETTING_START = re.compile(r"[\w.+~]+=")
_CFG_VALUES = ("job", "hydra", "all")
_INFO_VALUES = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")

# The flags whose value may be left out: what they take, and what they mean without it.
_CFG_WITHOUT_VALUE = (_CFG_VALUES, ["job", "--resolve"])
_INFO_WITHOUT_VALUE = (_INFO_VALUES, ["all"])
_WITHOUT_VALUE = {
    "--cfg": _CFG_WITHOUT_VALUE,
    "-c": _CFG_WITHOUT_VALUE,
    "--info": _INFO_WITHOUT_VALUE,
    "-i": _INFO_WITHOUT_VALUE,
}


@dataclass(frozen=True)
class Call:
    """One use of a command, as the user typed it."""

    command: str
    overrides: Sequence[str] = ()  # each as NAME=VALUE
    names: Sequence[str] = ()  # the arguments without an equals sign, where the command takes any
    multirun: bool = False
    files: ConfigFiles = field(default_factory=ConfigFiles)
    in_memory: Sequence[str] = ()  # the arguments of a Python call that hold data

    def line(self) -> str:
        """The command or the Python call that repeats it, without `output_dir` and passwords."""
        from rtlab.tracking.address import without_password

        kept = [override for override in self.overrides if not override.startswith("output_dir=")]
        if self.in_memory:
            arguments = [*map(repr, kept), *[f"{name}=..." for name in self.in_memory]]
            return without_password(f"rtlab.{self.command}({', '.join(arguments)})")

        flags = ["-m"] if self.multirun else []
        flags += self.files.flags()
        return without_password(shell.join(["rtlab", self.command, *flags, *self.names, *kept]))

    def given_data(self, data: Data) -> dict[str, Any]:
        """Those of the composed `data` settings that the call sets, by name or through a preset."""
        defaults = plain(Data())
        keys = [key_of(override) for override in self.overrides]
        typed_names = {key.split(".")[1] for key in keys if key.startswith("data.")}
        return {
            name: value
            for name, value in plain(data).items()
            if name in typed_names or value != defaults[name]
        }


def overview() -> str:
    """The text of `rtlab --help`."""
    purposes = [f"  {command.name:<9} {command.purpose}" for command in COMMANDS]
    lines = [
        "rtlab predicts reaction time from the EEG before the stimulus.",
        "",
        "usage: rtlab COMMAND [NAME=VALUE ...]",
        "",
        *purposes,
        "",
        "examples:",
        "  rtlab train",
        "  rtlab inspect data.path=eeg/",
        f"  rtlab train {EXAMPLE_DATA}",
        "  rtlab train --help",
        "",
        'tab completion: eval "$(rtlab -sc install=bash)"',
    ]
    return "\n".join(lines)


def parse(command: Command, argv: Sequence[str]) -> argparse.Namespace:
    """Read a command's arguments. In `--cfg model=ridge` the override is not the flag's value."""
    completed = []
    for argument, following in zip_longest(argv, argv[1:]):
        completed.append(argument)
        if argument in _WITHOUT_VALUE:
            values, meaning = _WITHOUT_VALUE[argument]
            if following not in values:
                completed += meaning

    parser = _make_parser(command)
    arguments = parser.parse_intermixed_args(completed)
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        parser.error("--resolve and --package go with --cfg")
    return arguments


def _make_parser(command: Command) -> argparse.ArgumentParser:
    """The parser of a command's flags. It passes the settings on unread, as `overrides`."""
    examples = [f"  rtlab {command.name} {example}".rstrip() for example in command.examples]
    parser = argparse.ArgumentParser(
        f"rtlab {command.name}",
        description=command.purpose,
        epilog="\n".join(["examples:", *examples]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="NAME=VALUE",
        help="settings; `rtlab train --cfg` lists them",
    )
    parser.set_defaults(multirun=False)
    if command.can_sweep:
        parser.add_argument(
            "-m",
            "--multirun",
            action="store_true",
            help="sweep over values separated by commas",
        )
    _add_hydras_flags(parser)
    return parser


def _add_hydras_flags(parser: argparse.ArgumentParser) -> None:
    """All but --experimental-rerun, which loads a pickle."""
    add = parser.add_argument
    add("--config-dir", "-cd", metavar="DIR", help="your own configs, such as model/mine.yaml")
    add("--config-name", "-cn", metavar="NAME", help="a config to start from, not config.yaml")
    add("--config-path", "-cp", metavar="DIR", help="a folder of configs in place of rtlab's")
    add("--resolve", action="store_true", help="with --cfg: fill in every ${...}")
    add("--package", "-p", metavar="NAME", help="with --cfg: print only this part")

    add = parser.add_mutually_exclusive_group().add_argument
    add("--cfg", "-c", choices=_CFG_VALUES, help="print the settings; alone: job, resolved")
    add("--info", "-i", choices=_INFO_VALUES, help="print what Hydra reads; alone: all")
    add("--shell-completion", "-sc", action="store_true", help="with install=bash, zsh or fish")
    add("--hydra-help", action="store_true", help="print Hydra's help")
    add("--run", "-r", action="store_true", help="make one run, which is the default")


def printing_flags(arguments: argparse.Namespace) -> list[str]:
    """The flags with which Hydra prints and runs nothing, or none."""
    flags = []
    for name in ("cfg", "info", "package"):
        value = getattr(arguments, name)
        if value:
            flags.append(f"--{name}={value}")
    if arguments.resolve:
        flags.append("--resolve")
    if arguments.hydra_help:
        flags.append("--hydra-help")
    return flags


def make_call(command: Command, arguments: argparse.Namespace) -> Call:
    """Sort the parsed arguments into overrides and bare names."""
    overrides = []
    names = []
    for override in arguments.overrides:
        if command.takes_names and not _SETTING_START.match(override):
            names.append(override)
        else:
            overrides.append(override)
    files = ConfigFiles(arguments.config_dir, arguments.config_path, arguments.config_name)
    return Call(command.name, overrides, names, arguments.multirun, files)
