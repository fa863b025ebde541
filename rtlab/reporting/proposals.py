"""Show the proposed markers with their evidence, and the commands that use them."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rtlab.config.data import Data
from rtlab.errors import listing
from rtlab.io.recordings.reader import open_recording
from rtlab.io.recordings.recording import Source
from rtlab.representations.contract import SPECTRAL_RATE_HZ
from rtlab.runtime import console, shell
from rtlab.trials.proposal.from_logs import Log, open_log
from rtlab.trials.proposal.nearby_logs import log_settings
from rtlab.trials.proposal.propose import Proposal, propose
from rtlab.trials.survey import Survey
from rtlab.trials.validation import needed_limits_ms

_MOST_RECORDINGS = 8  # spread over the cohort
_RECIPE_GROUPS = {"experiment", "model", "datamodule", "posthoc"}
_FOLDS = 5  # of experiment=recommended
_MIN_TRIALS_FOR_FOLDS = 60  # with fewer, a person's first chronological fold has too few to fit on
_LINE_WIDTH = 79
_LIST_SETTINGS = ("start", "stimulus", "response", "log_rows")
_LISTED_MARKERS = 8
_LIMITS_MARGIN = 0.05  # the other recordings may lose a larger share to the RT limits


def say_proposals(recordings: Survey, data: Data, overrides: Sequence[str]) -> None:
    """`overrides` are the settings as the user typed them."""
    sources = [scan.source for scan in recordings.scans]
    step = math.ceil(len(sources) / _MOST_RECORDINGS)
    logs = _logs(sources, step, data)
    proposals = propose([open_recording(source, data) for source in sources[::step]], logs, data)
    console.say()
    if not proposals:
        _say_none(logs)
        return

    if step > 1:
        console.say(f"Counts are of {len(sources[::step])} of the {len(sources)} recordings.")
    if len(proposals) == 1:
        _say_proposal("Proposed:", proposals[0], recordings, data, overrides)
        return
    console.say("Two assignments fit. Choose by what you know of the experiment.")
    for number, proposal in enumerate(proposals, 1):
        console.say()
        _say_proposal(f"Assignment {number}:", proposal, recordings, data, overrides)


def command_line(verb: str, overrides: Sequence[str]) -> str:
    """A command for a shell, which writes to a folder of its own."""
    kept = [override for override in overrides if not override.startswith("output_dir=")]
    return shell.join(["rtlab", verb, *kept])


def train_command(recordings: Survey, trials_each: float, overrides: Sequence[str]) -> str:
    """The command that trains on these recordings by the best recipe, unless one was typed.

    `trials_each` is the mean number of answered trials in a recording.
    """
    keys = {re.split("[.=]", override.lstrip("+~"))[0] for override in overrides}
    is_too_slow = any(scan.sfreq < SPECTRAL_RATE_HZ for scan in recordings.scans)
    if is_too_slow or keys & _RECIPE_GROUPS:
        return command_line("train", overrides)
    recommended = ["experiment=recommended"]
    n_channels = max(sum(ch.kind == "eeg" for ch in scan.channels) for scan in recordings.scans)
    if n_channels == 1 and "preprocess" not in keys:  # which has no average reference
        recommended.append("preprocess.reference=null")
    n_subjects = len({scan.source.subject for scan in recordings.scans})
    if n_subjects < _FOLDS and trials_each < _MIN_TRIALS_FOR_FOLDS and "split" not in keys:
        recommended.append("split.folds=1")
    return command_line("train", [*overrides, *recommended])


def _logs(sources: Sequence[Source], step: int, data: Data) -> list[Log]:
    settings = log_settings(sources, data)
    logs = [open_log(setting, paired[::step], data) for setting, paired in settings.items()]
    return [log for log in logs if log]


def _say_none(logs: Sequence[Log]) -> None:
    console.say("No stimulus and response stand out by their names, order and timing.")
    for log in logs:
        _say_wrapped(
            f"{Path(log.table.origin).name} has {len(log.table)} rows, with RTs in "
            f"{listing(log.rt_columns)}, but which markers they belong to is unclear."
        )
    console.say("If you know them, add data.stimulus=MARKER data.response=MARKER.")
    console.say("For RTs in a log, add data.stimulus=MARKER data.log=FILE data.rt_column=COLUMN.")
    console.say("For markers elsewhere, add data.stim_channel=CHANNEL or data.markers=FILE.")


def _say_proposal(
    heading: str, proposal: Proposal, recordings: Survey, data: Data, overrides: Sequence[str]
) -> None:
    settings = dict(proposal.settings)
    if "log" in settings:
        settings["log"] = [_from_here(settings["log"][0])]
    console.say(heading, "bold")
    for name, values in settings.items():
        console.say(f"  {name}: {listing(values, _LISTED_MARKERS)}")

    candidate = proposal.candidate
    first_ms, median_ms, third_ms = np.quantile(candidate.answered_ms, [0.25, 0.5, 0.75])
    console.say(f"  {len(candidate.answered_ms):,} of {len(candidate.rt_ms):,} stimuli have an RT.")
    console.say(
        f"  Their median is {median_ms:.0f} ms, "
        f"and the middle half lie in {first_ms:.0f} to {third_ms:.0f} ms."
    )
    for sentence in candidate.reason.splitlines():
        console.say(f"  {sentence}")

    limits_ms = needed_limits_ms(candidate.answered_ms, data, _LIMITS_MARGIN)
    if limits_ms:
        console.say("  Many RTs lie outside the default limits, so these are widened.")
        settings |= {name: [str(limit_ms)] for name, limit_ms in limits_ms.items()}
    overrides = _with_settings(overrides, settings)
    console.say(f"Check the trials:  {command_line('inspect', overrides)}")
    trials_each = len(candidate.answered_ms) / min(len(recordings.scans), _MOST_RECORDINGS)
    console.say(f"Then train:        {train_command(recordings, trials_each, overrides)}")


def _say_wrapped(text: str) -> None:
    console.say(textwrap.fill(text, _LINE_WIDTH, break_long_words=False, break_on_hyphens=False))


def _from_here(path: str) -> str:
    """Relative to the working folder, if it lies below that."""
    if Path(path).is_relative_to(Path.cwd()):
        return str(Path(path).relative_to(Path.cwd()))
    return path


def _with_settings(overrides: Sequence[str], settings: Mapping[str, Sequence[str]]) -> list[str]:
    """A proposed setting replaces one that was typed, so the command gives the RTs shown."""
    proposed = {f"data.{name}": _as_typed(name, values) for name, values in settings.items()}
    kept = [override for override in overrides if override.partition("=")[0] not in proposed]
    return kept + [f"{key}={value}" for key, value in proposed.items()]


def _as_typed(name: str, values: Sequence[str]) -> str:
    """One value, or a list in brackets. What would be read as something else is quoted."""
    special = set(",[]'") if name in _LIST_SETTINGS else set(",")
    quoted = [
        f'"{value}"' if set(value) & special or value == "null" else value for value in values
    ]
    if len(quoted) == 1:
        return quoted[0]
    return f"[{','.join(quoted)}]"
