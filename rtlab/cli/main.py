"""The `rtlab` command. Nothing heavy is imported before the arguments are known to be sound."""

import argparse
import atexit
import errno
import gc
import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

import rtlab
from rtlab.cli.process import killable, rare_collections
from rtlab.errors import Killed, UserError, did_you_mean

_MARKERS = "data.path=eeg/ data.stimulus=target data.response=press"
# Each command's purpose, the settings that it reads (all that a model has, where "*" stands), and examples.
_COMMANDS = {
    "train": ("Fit a model, score it and log the run.", "* metric search sweeps", [
        "model=cnn3d task=regression                # on simulated data",
        f"{_MARKERS}",
        "model=random_forest task=binary split=subject split.folds=5",
        "-m model=fcnn,cnn1d,random_forest seed=0,1,2",
        "sweeps=optuna_cnn3d",
    ]),
    "evaluate": ("Score a run on its own test trials, or on other recordings.", "run data", [
        "run=latest", "run=latest data.path=new_recordings/",
    ]),
    "inspect": ("Show what is in the recordings and which trials come out.", "*", [
        "data.path=eeg/                           # proposes the markers", _MARKERS,
    ]),
    "predict": ("Predict for recordings, with or without responses.", "run data every_s", [
        "run=latest data.path=new.edf", "run=latest data.path=new.edf every_s=2",
    ]),
    "analyze": ("Find the channels, bands and features that matter.", "* analysis", [
        "analysis=channels_grow analysis.max_channels=5", f"analysis=bands {_MARKERS}",
        "analysis=channels_eliminate              # also: features, subjects",
    ]),
    "compare": ("Rank runs, a sweep or an experiment.", "run runs metric", [
        "                                         # every run of the experiment",
        "RUN_ID RUN_ID outputs/sweep_1a2b3c4d metric=val/rmse_ms",
    ]),
    "ui": ("Open MLflow on the table of runs.", "port host", ["", "port=5001 tracking.uri=sqlite:///other.db"]),
    "live": ("Predict from an LSL stream. For research; no safety device.", "run live every_s data", [
        "run=latest live.stream=MyAmplifier", "run=latest live.replay=recording.edf",
    ]),
    "cache": ("Show the cache, or clear it.", "", ["", "clear"]),
}  # fmt: skip


@dataclass(frozen=True)
class Call:
    """One use of a command. `names` are its words without an equals sign, where it takes any."""

    command: str
    words: list[str]
    names: list[str]
    multirun: bool = False
    config_dir: str | None = None

    def line(self, words: Sequence[str] | None = None) -> str:
        """The shell command that repeats it, or one of its jobs."""
        from rtlab.tracking.store import without_password

        flags = ["-m"] * (self.multirun and words is None) + (
            ["--config-dir", self.config_dir] if self.config_dir else []
        )
        kept = [
            word
            for word in (self.words if words is None else words)
            if not word.startswith("output_dir=")
        ]
        return without_password(shlex.join(["rtlab", self.command, *flags, *self.names, *kept]))


def _parser(command: str) -> argparse.ArgumentParser:
    purpose, _, examples = _COMMANDS[command]
    parser = argparse.ArgumentParser(
        f"rtlab {command}",
        description=purpose,
        epilog="examples:\n"
        + "\n".join(f"  rtlab {command} {example}".rstrip() for example in examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "words", nargs="*", metavar="NAME=VALUE", help="settings; `rtlab train --cfg` lists them"
    )
    if command == "train":
        parser.add_argument(
            "-m", "--multirun", action="store_true", help="sweep over values parted by commas"
        )
    parser.add_argument(
        "--config-dir",
        "-cd",
        metavar="DIR",
        help="a folder of your own configs, such as model/mine.yaml",
    )
    parser.add_argument("--cfg", "-c", action="store_true", help="print the settings, and stop")
    return parser


def _overview() -> str:
    lines = [f"  {name:<9} {purpose}" for name, (purpose, _, _) in _COMMANDS.items()]
    return (
        "rtlab predicts reaction time from the EEG before the stimulus.\n\nusage: rtlab COMMAND [NAME=VALUE ...]\n\n"
        + "\n".join(lines)
        + "\n\nexamples:\n  rtlab train\n  rtlab inspect data.path=eeg/\n"
        + f"  rtlab train {_MARKERS}\n  rtlab train --help"
    )


def _refuse_unread(call: Call) -> None:
    """A setting that a command would ignore is a mistake."""
    from rtlab.cli.overrides import split_word
    from rtlab.config.schema import PLACE_KEYS, RESULT_KEYS, Settings

    read = {
        *_COMMANDS[call.command][1].replace("*", " ".join([*RESULT_KEYS, "experiment"])).split(),
        *PLACE_KEYS,
    }
    for key, _ in map(split_word, call.words):
        if (top := key.split(".")[0]) in (
            *Settings.__annotations__,
            "experiment",
            "sweeps",
        ) and top not in read:
            raise UserError(
                f"`rtlab {call.command}` does not read {key}. It reads: {', '.join(sorted(read))}."
            )


def _dispatch(argv: Sequence[str]) -> int:
    if not argv or argv[0] in ("-h", "--help", "help", "--version"):
        print(f"rtlab {rtlab.__version__}" if argv[:1] == ["--version"] else _overview())
        return 0
    if (command := argv[0]) not in _COMMANDS:
        raise UserError(
            f"There is no command {command!r}.{did_you_mean(command, _COMMANDS)} Commands: {', '.join(_COMMANDS)}."
        )
    try:
        given = _parser(command).parse_intermixed_args(argv[1:])
    except SystemExit as stop:
        return int(stop.code or 0)
    words = [
        word for word in given.words if not (given.cfg and word in ("job", "all"))
    ]  # Hydra's `--cfg job`
    names = [
        word
        for word in words
        if command in ("compare", "cache") and not re.match(r"[\w.+~]+=", word)
    ]
    call = Call(
        command,
        [word for word in words if word not in names],
        names,
        vars(given).get("multirun", False),
        given.config_dir,
    )
    _refuse_unread(call)
    from rtlab.cli.composing import Composer

    composer = Composer(call.config_dir)
    if given.cfg:
        import yaml

        print(
            yaml.safe_dump(composer.values(call.words), sort_keys=False, allow_unicode=True), end=""
        )
        return 0
    return getattr(import_module("rtlab.cli.starting"), command)(call, composer) or 0


def main(argv: Sequence[str] | None = None) -> int:
    atexit.register(gc.freeze)  # the last collection, over all of torch, would take a second
    try:
        with killable(), rare_collections():
            return _dispatch(sys.argv[1:] if argv is None else list(argv))
    except UserError as error:
        message, code = str(error), 2
    except Killed as killed:
        message, code = (
            "Stopped. The same command goes on from what was finished.",
            128 + killed.signal_number,
        )
    except OSError as error:
        if error.errno not in (
            errno.ENOSPC,
            errno.EDQUOT,
            errno.EACCES,
            errno.EROFS,
            errno.ENOTDIR,
            errno.EEXIST,
        ):
            raise
        message, code = (
            f"{error.strerror}: {error.filename}\nMend that, or move cache_dir or output_dir, and run again.",
            2,
        )
    from rtlab import console

    console.error(message)
    return code
