"""The objects that settings name by `_target_`: building them, versioning them and trusting them.

Hydra's `instantiate` does the building, so nested targets, `_partial_` and `_args_` mean what
they mean there. This module adds errors that name the setting.
"""

import inspect
import logging
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from rtlab.errors import UserError, did_you_mean, listing, one_line
from rtlab.runtime.files import content_digest

TARGET = "_target_"
# Their code is not the user's own, and they are slow to import.
_LIBRARIES = ("rtlab.", "torch.", "pytorch_lightning.", "sklearn.")
# Without `trust_code=true`, a model folder may build only subclasses of these, and transforms.
# They are given by name, so that the check imports neither torch nor scikit-learn.
_KNOWN_BASES = {
    "rtlab.models.contract.Model",
    "sklearn.base.BaseEstimator",
    "sklearn.gaussian_process.kernels.Kernel",
    "sklearn.model_selection._split.BaseCrossValidator",
    "torch.nn.modules.module.Module",
    "torch.optim.lr_scheduler.LRScheduler",
    "torch.optim.optimizer.Optimizer",
}
_KNOWN_FUNCTIONS = (
    "sklearn.compose.",
    "sklearn.feature_selection.",
    "sklearn.metrics.",
    "sklearn.pipeline",
)


def import_target(target: str, setting: str) -> Any:
    """The class or function with this dotted name. `setting` is its name in messages."""
    from hydra.utils import get_object

    hydra_log = logging.getLogger("hydra.utils")  # it would print the error a second time
    was_disabled, hydra_log.disabled = hydra_log.disabled, True
    try:
        return get_object(target)
    except (ImportError, ValueError) as error:
        raise UserError(
            f"{setting}={target} cannot be imported: {one_line(error.__cause__ or error)}. "
            "Check its spelling, install its package, or set PYTHONPATH."
        ) from None
    finally:
        hydra_log.disabled = was_disabled


def target_of(settings: Any, setting: str) -> Any:
    """The class or function that a group of settings names, without calling it."""
    if not isinstance(settings, Mapping) or not settings.get(TARGET):
        raise UserError(f"{setting} names no class. Add {setting}.{TARGET}=MODULE.NAME")
    return import_target(str(settings[TARGET]), f"{setting}.{TARGET}")


def instantiate(
    settings: Any,
    setting: str,
    *positional: Any,
    offered: Mapping[str, Any] | None = None,
    keywords: Mapping[str, Any] | None = None,
    base: type | None = None,
) -> Any:
    """Call the `_target_` of a group of settings with the arguments beside it.

    Args:
        settings: The group, such as `{"_target_": "torch.nn.HuberLoss", "delta": 50}`.
        setting: Its name in messages, such as "model.loss".
        *positional: Arguments that go first.
        offered: Arguments that the target gets if its signature names them and the settings do
            not. Nested targets get them too.
        keywords: Arguments that it gets as they are.
        base: What the target must be a subclass of.
    """
    target = target_of(settings, setting)
    label = f"{setting} ({settings[TARGET]})"
    if base and not (isinstance(target, type) and issubclass(target, base)):
        raise UserError(
            f"{setting}.{TARGET}={settings[TARGET]} must be a subclass of "
            f"{base.__module__}.{base.__name__}."
        )

    filled = _offered_to(target, settings, offered or {}) | dict(keywords or {})
    bound = _bound(_with_offered_inside(settings, setting, offered or {}), setting)
    _check_arguments(target, (*bound.args, *positional), bound.keywords | filled, label)
    try:
        return bound(*positional, **filled)
    except UserError:
        raise
    except Exception as error:
        raise UserError(f"{label} cannot be built: {_cause(error)}") from error


def make_function(settings: Any, setting: str) -> Callable[..., Any]:
    """Something to call: an instance of a class, or a function with its settings bound."""
    is_class = isinstance(target_of(settings, setting), type)
    function = instantiate(settings, setting) if is_class else _bound(settings, setting)
    if not callable(function):
        raise UserError(
            f"{setting}.{TARGET}={settings[TARGET]} must be a function, "
            "or a class with a `__call__` method."
        )
    return function


def targets_in(settings: Any, setting: str = "") -> Iterator[tuple[str, str]]:
    """The setting's name and the dotted name of every `_target_`, however deeply it is nested."""
    if isinstance(settings, Mapping):
        children = list(settings.items())
    elif isinstance(settings, list | tuple):
        children = list(enumerate(settings))
    else:
        return
    for name, child in children:
        key = f"{setting}.{name}" if setting else str(name)
        if name != TARGET:
            yield from targets_in(child, key)
        elif child is not None:
            yield key, str(child)


def code_versions(settings: Any) -> list[str]:
    """For each target of the user's own in the settings, a text that changes with its code."""
    return [
        _code_version(import_target(target, key))
        for key, target in targets_in(settings)
        if not target.startswith(_LIBRARIES)
    ]


def check_known_kinds(settings: Any, folder: Path) -> None:
    """Refuse a model folder whose settings would build anything but classes of a known kind."""
    for key, target in targets_in(settings):
        if not is_known_kind(import_target(target, key)):
            raise untrusted(folder, f"{key}={target}")


def is_known_kind(target: Any) -> bool:
    """Whether it is a class of models, layers, estimators or optimizers, or a transform.

    A transform is a class whose `__call__` takes a window and then `sfreq`. The functions with
    which scikit-learn composes and scores estimators count too.
    """
    if not isinstance(target, type):
        return str(getattr(target, "__module__", "")).startswith(_KNOWN_FUNCTIONS)
    bases = {f"{base.__module__}.{base.__qualname__}" for base in target.__mro__}
    is_transform = list(_parameters(target.__call__))[2:3] == ["sfreq"]
    return is_transform or not bases.isdisjoint(_KNOWN_BASES)


def untrusted(folder: Path, what: str) -> UserError:
    """The error for a model folder that names code of no known kind."""
    return UserError(
        f"{folder} names {what}, which is no torch module, scikit-learn estimator, rtlab model "
        "or transform class. Loading it could run any code. If you trust where the folder came "
        "from, add trust_code=true (in Python: rtlab.load(..., trust_code=True))."
    )


def targets_without_file(settings: Any) -> dict[str, Any]:
    """The targets that another process cannot import: those of a script or a notebook."""
    found = {}
    for key, name in targets_in(settings):
        package = name.partition(".")[0]
        target = None if name.startswith(_LIBRARIES) else import_target(name, key)
        if target and (package == "__main__" or sys.modules[package].__spec__ is None):
            found[name] = target
    return found


def _offered_to(target: Any, settings: Any, offered: Mapping[str, Any]) -> dict[str, Any]:
    accepted = _parameters(target)
    return {name: offered[name] for name in offered if name in accepted and name not in settings}


def _with_offered_inside(settings: Any, setting: str, offered: Mapping[str, Any]) -> Any:
    """The settings, in which each nested target has the offered arguments that it names."""

    def filled(value: Any, key: str) -> Any:
        inner = _with_offered_inside(value, key, offered)
        if isinstance(value, Mapping) and TARGET in value:
            return inner | _offered_to(target_of(value, key), value, offered)
        return inner

    if isinstance(settings, Mapping):
        return {name: filled(value, f"{setting}.{name}") for name, value in settings.items()}
    if isinstance(settings, list):
        return [filled(value, f"{setting}.{index}") for index, value in enumerate(settings)]
    return settings


def _bound(settings: Mapping[str, Any], setting: str) -> Any:
    """The target as a `functools.partial` of its arguments, with nested targets built."""
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate as hydra_instantiate

    for key, target in targets_in(settings, setting):
        import_target(target, key)
    try:
        return hydra_instantiate(_without_interpolation(settings), _partial_=True, _convert_="all")
    except InstantiationException as error:
        raise UserError(f"{setting} cannot be built: {one_line(error)}") from None


def _without_interpolation(value: Any) -> Any:
    """The settings are resolved already, so a `${` that is left in them is text."""
    if isinstance(value, Mapping):
        return {name: _without_interpolation(child) for name, child in value.items()}
    if isinstance(value, list | tuple):
        return [_without_interpolation(child) for child in value]
    if isinstance(value, str):
        return value.replace("\\${", "\\\\${").replace("${", "\\${")
    return value


def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled code may have no signature
        return {}


def _check_arguments(
    target: Any, positional: tuple[Any, ...], keywords: Mapping[str, Any], label: str
) -> None:
    """Refuse an argument that the target lacks, and the lack of one that it needs."""
    try:
        inspect.signature(target).bind(*positional, **keywords)
    except ValueError:  # compiled code may have no signature
        return
    except TypeError as error:
        accepted = list(_parameters(target))[len(positional) :]
        hints = "".join(did_you_mean(name, accepted) for name in keywords if name not in accepted)
        raise UserError(f"{label}: {error}.{hints} It takes {listing(accepted)}.") from None


def _cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {one_line(error)}"


def _code_version(target: Any) -> str:
    """The digest of the files that define it and its base classes."""
    definitions = target.__mro__[:-1] if isinstance(target, type) else [target]
    try:
        files = {inspect.getfile(definition) for definition in definitions}
        return "".join(sorted(content_digest(Path(file)) for file in files))
    except (TypeError, OSError):
        return _version_without_file(target)


@cache
def _version_without_file(target: Any) -> str:
    """Code from a notebook has no file, so each definition of it counts as new."""
    return uuid.uuid4().hex
