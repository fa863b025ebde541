"""The `rtlab` command. Nothing heavy is imported before the arguments are known to be sound."""

import errno
import sys
from collections.abc import Sequence

import rtlab
from rtlab.cli.arguments import (
    find_command,
    make_call,
    overview,
    parse,
    printing_flags,
    refuse_unread,
)
from rtlab.cli.table import COMMANDS, Command
from rtlab.errors import Killed, UserError
from rtlab.runtime.library_warnings import told_once
from rtlab.runtime.process import killable, rare_collections, tune_process

_MISTAKE_EXIT_CODE = 2

# Faults of a place to write to, which the user can mend. Any other OSError shows its traceback.
_MENDABLE_ERRNOS = (
    errno.ENOSPC,  # the disk is full
    errno.EDQUOT,  # the quota is used up
    errno.EACCES,  # no permission, or on Windows a file that another program has open
    errno.EROFS,  # a read-only file system
    errno.ENOTDIR,  # a file stands on the way to a folder
    errno.EEXIST,  # a file stands in the place of a folder
    errno.ENAMETOOLONG,
)
_MENDABLE_WINERRORS = (
    123,  # a name with a sign that Windows forbids
    206,  # a path that is too long
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code. `argv` is what follows `rtlab`."""
    if argv is None:
        argv = sys.argv[1:]
    tune_process()

    try:
        with killable(), rare_collections(), told_once():
            return _run(list(argv))
    except UserError as error:
        _show_error(str(error))
        return _MISTAKE_EXIT_CODE
    except Killed as killed:
        _show_error("Stopped. The same command goes on from what was finished.")
        return killed.exit_code
    except OSError as error:
        winerror = getattr(error, "winerror", None)
        if error.errno not in _MENDABLE_ERRNOS and winerror not in _MENDABLE_WINERRORS:
            raise
        _show_error(
            f"{error.strerror}: {error.filename}\n"
            "Mend that, or move cache_dir or output_dir, and run again."
        )
        return _MISTAKE_EXIT_CODE


def _run(argv: list[str]) -> int:
    if not argv or argv[0] in ("-h", "--help", "help"):
        print(overview())
        return 0
    if argv[0] == "--version":
        print(f"rtlab {rtlab.__version__}")
        return 0
    if argv[0] in ("-sc", "--shell-completion"):
        from rtlab.cli.showing import complete

        return complete(argv[1:], [command.name for command in COMMANDS])
    return _run_command(find_command(argv[0]), argv[1:])


def _run_command(command: Command, argv: list[str]) -> int:
    try:
        arguments = parse(command, argv)
    except SystemExit as stop:  # argparse has printed the help, or what is wrong
        return int(stop.code or 0)

    from rtlab.cli.dispatching import dispatch
    from rtlab.cli.showing import complete, show

    if arguments.shell_completion:
        return complete(arguments.words, commands=[])
    call = make_call(command, arguments)
    refuse_unread(command, call.words)
    flags = printing_flags(arguments)
    if flags:
        return show(call, flags)
    return dispatch(command, call)


def _show_error(message: str) -> None:
    from rtlab.runtime import console

    console.error(message)
