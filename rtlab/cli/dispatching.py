"""Whether a call is one run or many."""

from contextlib import suppress
from functools import partial

from hydra.types import RunMode
from omegaconf import DictConfig

from rtlab.cli.call import Call
from rtlab.cli.composing import Composer
from rtlab.cli.running import run_once
from rtlab.cli.sweep import repeat, sweep
from rtlab.cli.table import Command
from rtlab.errors import UserError


def dispatch(command: Command, call: Call) -> int:
    """Run the call, and return its exit code."""
    composer = Composer(call.files)
    config = _config_of_one_run(call, composer)
    if config is not None:
        folder_kind = command.name if command.writes_folder else None
        return run_once(partial(command.start, call), config, composer, folder_kind)

    if not command.can_sweep:
        raise UserError(f"`rtlab {command.name}` runs once. Add hydra.mode=RUN.")
    if command.name == "train":
        return sweep(call, composer)
    return repeat(command, call, composer)


def _config_of_one_run(call: Call, composer: Composer) -> DictConfig | None:
    """None if -m, `sweeps=` or `hydra.mode` asks for many, be it typed or in a file."""
    names_a_sweep = any(word.lstrip("+").startswith("sweeps=") for word in call.words)
    if call.multirun or names_a_sweep:
        return None
    try:
        config = composer.config(call.words)
    except UserError:
        with suppress(UserError):  # "seed=0,1" composes only for many
            if _asks_for_many(composer.config(call.words, RunMode.MULTIRUN)):
                return None
        raise
    return None if _asks_for_many(config) else config


def _asks_for_many(config: DictConfig) -> bool:
    has_sweep_file = bool(config.hydra.runtime.choices.get("sweeps"))
    return has_sweep_file or config.hydra.mode == RunMode.MULTIRUN
