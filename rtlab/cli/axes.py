"""Which settings a sweep varies, and over what."""

import itertools
from collections.abc import Iterable, Sequence
from typing import cast

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep
from hydra.errors import HydraException
from hydra.types import RunMode

from rtlab.cli.composing import Composer
from rtlab.cli.explaining import OTHER_SWEEPER
from rtlab.config.overrides import is_hydras, is_text, key_of, text_choices
from rtlab.errors import UserError

MAX_JOBS = 10_000

# The choices of one setting: whole words, such as ["seed=0", "seed=1"], or an interval to search.
Axis = list[str] | IntervalSweep


def read_axes(words: Sequence[str], composer: Composer) -> tuple[list[str], dict[str, Axis]]:
    """The words that all jobs share, and the axis of each setting that varies.

    The command line wins over the sweep's file.
    """
    typed_axes = {key_of(word): _axis(word, composer) for word in words}

    config = composer.config(_fixed_words(typed_axes.values()), RunMode.MULTIRUN)
    if config.hydra.runtime.choices["hydra/sweeper"] != "basic":
        raise UserError(OTHER_SWEEPER)
    file_params = config.hydra.sweeper.params or {}
    file_axes = {}
    for key, value in file_params.items():
        file_axes[key.lstrip("+")] = _axis(f"{key}={value}", composer)

    axes = file_axes | typed_axes
    varying_axes = {key: axis for key, axis in axes.items() if _varies(axis)}
    return _fixed_words(axes.values()), varying_axes


def first_word(key: str, axis: Axis) -> str:
    """The word for an axis's first choice, or for the lower end of its interval."""
    if isinstance(axis, IntervalSweep):
        return f"{key}={axis.start}"
    return axis[0]


def _axis(word: str, composer: Composer) -> Axis:
    """The words that a word stands for, or the interval to search."""
    choices = text_choices(word) if is_text(word) else None
    if choices:
        return choices
    try:
        (override,) = OverridesParser.create(composer.loader).parse_overrides([word])
    except HydraException:
        return [word]  # composing it explains what is wrong

    if not override.is_sweep_override():
        return [word]
    if is_hydras(word):
        raise UserError(f"{word}: Hydra's own settings cannot be swept. Give one value.")
    if override.is_interval_sweep():
        return cast(IntervalSweep, override.value())

    # One past the limit is enough to refuse a huge range().
    values = list(itertools.islice(override.sweep_string_iterator(), MAX_JOBS + 1))
    if not values:
        raise UserError(
            f"{word} gives no value to sweep over. "
            "glob() matches the files of a group, as in model=glob(cnn*)."
        )
    return [f"{override.get_key_element()}={value}" for value in values]


def _varies(axis: Axis) -> bool:
    return isinstance(axis, IntervalSweep) or len(axis) > 1


def _fixed_words(axes: Iterable[Axis]) -> list[str]:
    """The words of the axes that leave one choice."""
    return [axis[0] for axis in axes if isinstance(axis, list) and len(axis) == 1]
