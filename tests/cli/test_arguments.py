"""What a command accepts, and the line that repeats it."""

import shlex

import pytest

from rtlab.cli.arguments import Call, make_call, parse
from rtlab.cli.commands import COMMANDS, find_command
from rtlab.errors import UserError


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_a_command_accepts_its_own_examples(command):
    for example in command.examples:
        arguments = parse(command, shlex.split(example, comments=True))
        command.refuse_unread(make_call(command, arguments).overrides)


@pytest.mark.parametrize("key", ["model", "seed", "data.path", "port", "sweeps"])
def test_a_setting_that_would_be_ignored_is_refused(key):
    with pytest.raises(UserError, match=f"`rtlab compare` does not read {key}"):
        find_command("compare").refuse_unread([f"{key}=1"])


def test_the_repeating_line_has_no_output_folder_and_no_password():
    words = ["seed=0,1", "output_dir=out", "tracking.uri=http://me:secret@host"]
    call = Call("train", words, [], multirun=True)
    assert call.line() == "rtlab train -m seed=0,1 tracking.uri=http://me:***@host"
