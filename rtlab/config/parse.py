"""Plain values to typed settings and back."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from rtlab.errors import UserError, did_you_mean, listing

Schema = TypeVar("Schema")


def build(schema: type[Schema], values: Any, prefix: str = "") -> Schema:
    """Fill a dataclass from nested plain values, checking every name, type and range."""
    hints = get_type_hints(schema, include_extras=True)
    if not isinstance(values, Mapping):
        raise UserError(
            f"{prefix[:-1]} is a group of settings: set one of {listing(prefix + h for h in hints)}."
        )
    fields = {}
    for key, value in values.items():
        if key not in hints:
            raise UserError(
                f"There is no setting {prefix}{key}.{did_you_mean(prefix + key, (prefix + h for h in hints))}"
            )
        hint = hints[key]
        if isinstance(hint, type) and is_dataclass(hint):
            fields[key] = build(hint, value, f"{prefix}{key}.")
        else:
            fields[key] = checked(hint, value, prefix + key)
    return schema(**fields)


def checked(hint: Any, value: Any, name: str) -> Any:
    try:
        return _convert(hint, value)
    except ValueError:
        raise UserError(f"{name} must be {_describe(hint)}, but is {value!r}.") from None


def plain(settings: Any, keys: Iterable[str] | None = None) -> dict[str, Any]:
    """A dataclass as JSON values, or just its `keys`."""
    values = json.loads(json.dumps(asdict(settings)))
    return values if keys is None else {key: values[key] for key in keys}


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in values.items():
        flat.update(
            flatten(value, f"{prefix}{key}.")
            if isinstance(value, Mapping)
            else {f"{prefix}{key}": value}
        )
    return flat


def _convert(hint: Any, value: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    is_number = (
        isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    )
    if origin in (Union, UnionType):
        for option in arguments:
            try:
                return _convert(option, value)
            except ValueError:
                continue
    elif origin is Annotated:
        number, (lowest, highest) = _convert(arguments[0], value), arguments[1]
        if number >= lowest and (highest is None or number <= highest):
            return number
    elif origin is Literal:
        if value is not None and str(value) in arguments:
            return str(value)
    elif origin is tuple:
        return tuple(
            _convert(arguments[0], item)
            for item in (value if isinstance(value, list | tuple) else [value])
        )
    elif hint is str:
        if is_number or (isinstance(value, str) and value):
            return str(value)
    elif hint in (int, float):
        if is_number and hint(value) == value:
            return hint(value)
    elif isinstance(value, origin or hint):
        return value
    raise ValueError(value)


def _describe(hint: Any) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return " or ".join(_describe(option) for option in arguments)
    if origin is Annotated:
        lowest, highest = arguments[1]
        start = "above 0" if 0 < lowest < 1e-6 else f"from {lowest:g}"
        return f"{_describe(arguments[0])} {start}" + (f" to {highest}" if highest else "")
    if origin is Literal:
        return ("one of " if len(arguments) > 1 else "") + ", ".join(arguments)
    if origin is tuple:
        return f"a list, each item {_describe(arguments[0])}"
    names = {
        str: "text",
        int: "a whole number",
        float: "a number",
        bool: "true or false",
        NoneType: "null",
    }
    return names.get(hint, "a group of settings")
