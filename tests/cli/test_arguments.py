"""What a command accepts, and the line that repeats it."""

import shlex

import pytest

from rtlab.cli.arguments import find_command, make_call, parse, refuse_unread
from rtlab.cli.call import Call
from rtlab.cli.table import COMMANDS
from rtlab.errors import UserError


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_a_command_accepts_its_own_examples(command):
    for example in command.examples:
        arguments = parse(command, shlex.split(example, comments=True))
        refuse_unread(command, make_call(command, arguments).words)


@pytest.mark.parametrize("key", ["model", "seed", "data.path", "port", "sweeps"])
def test_a_setting_that_would_be_ignored_is_refused(key):
    with pytest.raises(UserError, match=f"`rtlab compare` does not read {key}"):
        refuse_unread(find_command("compare"), [f"{key}=1"])


def test_the_repeating_line_has_no_output_folder_and_no_password():
    words = ["seed=0,1", "output_dir=out", "tracking.uri=http://me:secret@host"]
    call = Call("train", words, [], multirun=True)
    assert call.line() == "rtlab train -m seed=0,1 tracking.uri=http://me:***@host"
    assert call.line(["seed=1"]) == "rtlab train seed=1"
