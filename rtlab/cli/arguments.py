"""From the arguments to a Call, and the help that describes them."""

import argparse
import dataclasses
import re
from collections.abc import Sequence

from rtlab.cli.call import Call
from rtlab.cli.overrides import key_of
from rtlab.cli.table import COMMANDS, EXAMPLE_DATA, Command
from rtlab.errors import UserError, did_you_mean

_SETTING_START = re.compile(r"[\w.+~]+=")
_HYDRA_CFG_VALUES = ("job", "all")  # Hydra's users are used to typing `--cfg job`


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
    ]
    return "\n".join(lines)


def find_command(name: str) -> Command:
    """The row of the table for `name`, or a UserError that lists the commands."""
    commands = {command.name: command for command in COMMANDS}
    if name not in commands:
        hint = did_you_mean(name, commands)
        raise UserError(f"There is no command {name!r}.{hint} Commands: {', '.join(commands)}.")
    return commands[name]


def make_parser(command: Command) -> argparse.ArgumentParser:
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
    parser.add_argument(
        "--config-dir",
        "-cd",
        metavar="DIR",
        help="a folder of your own configs, such as model/mine.yaml",
    )
    parser.add_argument("--cfg", "-c", action="store_true", help="print the settings, and stop")
    return parser


def make_call(command: Command, arguments: argparse.Namespace) -> Call:
    """Sort the parsed words into settings and bare names."""
    words = []
    names = []
    for word in arguments.words:
        if arguments.cfg and word in _HYDRA_CFG_VALUES:
            continue
        if command.takes_names and not _SETTING_START.match(word):
            names.append(word)
        else:
            words.append(word)
    return Call(command.name, words, names, arguments.multirun, arguments.config_dir)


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
