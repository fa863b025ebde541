"""The class that a `_target_` names, and whether it takes the settings beside that."""

import inspect
import uuid
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from rtlab.config.parse import flatten, plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.errors import UserError, did_you_mean, listing
from rtlab.runtime.files import content_digest

# Their classes are not a user's own, and are slow to import.
_LIBRARIES = ("rtlab.", "torch.", "pytorch_lightning.")


def import_target(target: str, setting: str) -> Any:
    """What "module.Name" stands for. The caller must check that before calling it."""
    module_name, _, class_name = target.rpartition(".")
    try:
        return getattr(import_module(module_name), class_name)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise UserError(
            f"{setting}={target} cannot be imported: {error}. "
            "Install its package, or set PYTHONPATH."
        ) from None


def check_arguments(
    target_class: type, positional: Sequence[Any], arguments: Mapping[str, Any], label: str
) -> None:
    """Refuse arguments that the constructor lacks, and the lack of one that it needs."""
    signature = inspect.signature(target_class)
    try:
        signature.bind(*positional, **arguments)
    except TypeError as error:
        accepted = list(signature.parameters)[len(positional) :]
        unknown = [key for key in arguments if key not in accepted]
        suggestions = "".join(did_you_mean(key, accepted) for key in unknown)
        raise UserError(f"{label}: {error}.{suggestions} It takes {listing(accepted)}.") from None


def users_code_versions(settings: Training) -> list[str]:
    """For each class of a user's own that the settings name, a text that changes with its code."""
    versions = []
    for key, value in flatten(plain(settings, RESULT_KEYS)).items():
        if key.endswith("._target_") and not str(value).startswith(_LIBRARIES):
            versions.append(_code_version(import_target(str(value), key)))
    return versions


def _code_version(target_class: type) -> str:
    """A class from a notebook has no file and may change at any time, so it counts as new."""
    try:
        return content_digest(Path(inspect.getfile(target_class)))
    except (TypeError, OSError):
        return uuid.uuid4().hex
