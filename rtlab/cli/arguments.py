"""From the arguments to a Call, and the help that describes them."""

import argparse
import dataclasses
import re
from collections.abc import Sequence
from itertools import zip_longest

from rtlab.cli.call import Call
from rtlab.cli.config_files import ConfigFiles
from rtlab.cli.table import COMMANDS, EXAMPLE_DATA, Command
from rtlab.config.overrides import key_of
from rtlab.errors import UserError, did_you_mean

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


def find_command(name: str) -> Command:
    """The row of the table for `name`, or a UserError that lists the commands."""
    commands = {command.name: command for command in COMMANDS}
    if name not in commands:
        hint = did_you_mean(name, commands)
        raise UserError(f"There is no command {name!r}.{hint} Commands: {', '.join(commands)}.")
    return commands[name]


def parse(command: Command, argv: Sequence[str]) -> argparse.Namespace:
    """Read a command's arguments. In `--cfg model=ridge` the word is a setting, and no value."""
    completed = []
    for word, following in zip_longest(argv, argv[1:]):
        completed.append(word)
        if word in _WITHOUT_VALUE:
            values, meaning = _WITHOUT_VALUE[word]
            if following not in values:
                completed += meaning

    parser = _make_parser(command)
    arguments = parser.parse_intermixed_args(completed)
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        parser.error("--resolve and --package go with --cfg")
    return arguments


def _make_parser(command: Command) -> argparse.ArgumentParser:
    """The parser of a command's flags. It passes the settings on unread, as `words`."""
    examples = [f"  rtlab {command.name} {example}".rstrip() for example in command.examples]
    parser = argparse.ArgumentParser(
        f"rtlab {command.name}",
        description=command.purpose,
        epilog="\n".join(["examples:", *examples]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "words",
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
            help="sweep over values parted by commas",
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
    """Sort the parsed words into settings and bare names."""
    words = []
    names = []
    for word in arguments.words:
        if command.takes_names and not _SETTING_START.match(word):
            names.append(word)
        else:
            words.append(word)
    files = ConfigFiles(arguments.config_dir, arguments.config_path, arguments.config_name)
    return Call(command.name, words, names, arguments.multirun, files)


def refuse_unread(command: Command, words: Sequence[str]) -> None:
    """A setting that the command would ignore is a mistake.

    One that does not exist at all passes here, since composing explains it better.
    """
    from rtlab.config.schema import PLACE_KEYS, RESULT_KEYS, Settings

    existing = {field.name for field in dataclasses.fields(Settings)}
    existing |= {"experiment", "sweeps"}  # groups of config files that set other settings

    read = {*command.reads, *PLACE_KEYS}
    if command.reads_training:
        read |= {*RESULT_KEYS, "experiment"}

    for word in words:
        key = key_of(word)
        group = key.split(".")[0]
        if group in existing and group not in read:
            raise UserError(
                f"`rtlab {command.name}` does not read {key}. It reads: {', '.join(sorted(read))}."
            )
