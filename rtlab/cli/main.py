"""The `rtlab` command. Nothing heavy is imported before the arguments are known to be sound."""

import errno
import sys
from collections.abc import Callable, Sequence
from functools import partial, wraps

import rtlab
from rtlab.cli.arguments import make_call, overview, parse, printing_flags
from rtlab.cli.commands import COMMANDS, Command, CommandFunction, call_by_name, find_command
from rtlab.config.schema import Settings
from rtlab.errors import Killed, UserError, out_of_memory
from rtlab.runtime.library_warnings import warnings_as_notes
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


def hydra_main(name: str) -> Callable[[CommandFunction], Callable[[], int]]:
    """As `@hydra.main`: make a function the program of the command `name`.

    The program composes and checks the settings from `sys.argv`, and calls the function once, or
    with `-m` once a job. It returns the exit code.
    """

    def decorate(function: CommandFunction) -> Callable[[], int]:
        return wraps(function)(lambda: main([name, *sys.argv[1:]], function))

    return decorate


def main(argv: Sequence[str] | None = None, function: CommandFunction | None = None) -> int:
    """Run a command, and return its exit code.

    `argv` is what follows `rtlab`, and `function` takes the place of the command's own.
    """
    if argv is None:
        argv = sys.argv[1:]
    tune_process()

    try:
        with killable(), rare_collections(), warnings_as_notes():
            return _run(list(argv), function)
    except UserError as error:
        _show_error(str(error))
        return _MISTAKE_EXIT_CODE
    except MemoryError as error:
        _show_error(out_of_memory(error))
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


def _run(argv: list[str], function: CommandFunction | None) -> int:
    if not argv or argv[0] in ("-h", "--help", "help"):
        print(overview())
        return 0
    if argv[0] == "--version":
        print(f"rtlab {rtlab.__version__}")
        return 0
    if argv[0] in ("-sc", "--shell-completion"):
        from rtlab.cli.showing import complete

        return complete(argv[1:], [command.name for command in COMMANDS])
    command = find_command(argv[0])
    return _run_command(command, argv[1:], function or partial(call_by_name, command.name))


def _run_command(command: Command, argv: list[str], function: CommandFunction) -> int:
    try:
        arguments = parse(command, argv)
    except SystemExit as stop:  # argparse has printed the help, or what is wrong
        return int(stop.code or 0)

    from rtlab.cli.composing import Composer
    from rtlab.cli.hydra_job import run_once
    from rtlab.cli.multirun import config_of_one_run, multirun
    from rtlab.cli.showing import complete, show

    if arguments.shell_completion:
        return complete(arguments.overrides, commands=[])
    call = make_call(command, arguments)
    command.refuse_unread(call.overrides)
    flags = printing_flags(arguments)
    if flags:
        return show(call, flags)

    composer = Composer(call.files)
    config = config_of_one_run(call, composer)
    if config is None:
        return multirun(command, function, call, composer)

    def start(settings: Settings) -> int:
        command.check(settings)
        returned = function(settings, call)
        return returned if isinstance(returned, int) else 0

    return run_once(start, config, composer, command.name if command.writes_folder else None)


def _show_error(message: str) -> None:
    from rtlab.runtime import console

    console.error(message)
