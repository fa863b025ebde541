"""Plain values to typed settings and back."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from typing import Any, TypeVar, get_type_hints

from rtlab.config.hints import convert, describe
from rtlab.errors import UserError, did_you_mean, listing

Schema = TypeVar("Schema")

# A dataclass with a field of this name gathers there the settings that it does not declare.
_OTHERS = "others"


def build(schema: type[Schema], values: Any, prefix: str = "") -> Schema:
    """Fill a dataclass from nested plain values, checking every name, type and range.

    `prefix` is the group's name in messages, with its dot: "data.".
    """
    hints = get_type_hints(schema, include_extras=True)
    known_keys = [prefix + name for name in hints if name != _OTHERS]
    if not isinstance(values, Mapping):
        group = prefix.removesuffix(".")
        raise UserError(f"{group} is a group of settings: set one of {listing(known_keys)}.")

    fields: dict[str, Any] = {}
    if hints.pop(_OTHERS, None):
        fields[_OTHERS] = {name: value for name, value in values.items() if name not in hints}
        values = {name: value for name, value in values.items() if name in hints}

    for name, value in values.items():
        key = f"{prefix}{name}"
        if name not in hints:
            raise UserError(f"There is no setting {key}.{did_you_mean(key, known_keys)}")

        hint = hints[name]
        if isinstance(hint, type) and is_dataclass(hint):
            fields[name] = build(hint, value, f"{key}.")
        else:
            fields[name] = checked(hint, value, key)
    return schema(**fields)


def checked(hint: Any, value: Any, name: str) -> Any:
    """`value` as the type `hint`, or a UserError that says what the setting `name` must be."""
    try:
        return convert(hint, value)
    except ValueError:
        raise UserError(f"{name} must be {describe(hint)}, but is {value!r}.") from None


def plain(settings: Any, keys: Iterable[str] | None = None) -> dict[str, Any]:
    """A dataclass as JSON values, so with lists for its tuples; or just its `keys`."""
    values = json.loads(json.dumps(asdict(settings, dict_factory=_with_others_spread)))
    if keys is None:
        return values
    return {key: values[key] for key in keys}


def _with_others_spread(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """A dataclass's fields, with its undeclared settings beside the rest, as they were typed."""
    values = dict(fields)
    others = values.pop(_OTHERS, {})
    return values | others


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested values under dotted names: {"data": {"path": x}} gives {"data.path": x}."""
    flat = {}
    for name, value in values.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{key}."))
        else:
            flat[key] = value
    return flat
