"""What a setting's type hint allows, and how to say that in words.

A hint is a plain type, a union, a `Literal` of texts, `tuple[item, ...]`, or a number with its
range: `Annotated[float, (lowest, highest)]`. Both ends are allowed, and `highest` may be None.
"""

import math
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

# A range is (lowest, highest), both allowed.
Count = Annotated[int, (1, None)]
Seed = Annotated[int, (0, 2**31 - 1)]
Positive = Annotated[float, (1e-9, None)]
NonNegative = Annotated[float, (0, None)]
Fraction = Annotated[float, (0.01, 0.9)]

# How many inputs a tree's split chooses from: a function of their number, or a share of them.
MaxFeatures = Literal["sqrt", "log2"] | Annotated[float, (1e-4, 1)]

_UNIONS = (Union, UnionType)  # `a | b` gives either, depending on a and b
_NEARLY_ZERO = 1e-6  # a lower end below this stands for "any positive number"
_TYPE_WORDS = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    NoneType: "null",
}


def convert(hint: Any, value: Any) -> Any:
    """A value from YAML or the command line as the type `hint`. ValueError if it does not fit."""
    origin = get_origin(hint)
    arguments = get_args(hint)
    if origin in _UNIONS:
        return _as_first_that_fits(arguments, value)
    if origin is Annotated:
        number = convert(arguments[0], value)
        lowest, highest = arguments[1]
        return _within(number, lowest, highest)
    if origin is Literal:
        return _as_choice(arguments, value)
    if origin is tuple:
        return _as_tuple(arguments[0], value)
    if origin is not None:  # such as dict[str, Any], whose contents are not checked
        return _as_type(origin, value)
    return _as_type(hint, value)


def describe(hint: Any) -> str:
    """The words that complete "NAME must be ...", such as "a whole number from 1"."""
    origin = get_origin(hint)
    arguments = get_args(hint)
    if origin in _UNIONS:
        return " or ".join(describe(option) for option in arguments)
    if origin is Annotated:
        lowest, highest = arguments[1]
        return f"{describe(arguments[0])} {_describe_range(lowest, highest)}"
    if origin is Literal:
        if len(arguments) == 1:
            return arguments[0]
        return f"one of {', '.join(arguments)}"
    if origin is tuple:
        return f"a list, each item {describe(arguments[0])}"
    return _TYPE_WORDS.get(hint, "a group of settings")


def _as_first_that_fits(options: tuple[Any, ...], value: Any) -> Any:
    for option in options:
        try:
            return convert(option, value)
        except ValueError:
            continue
    raise ValueError(value)


def _within(number: float, lowest: float, highest: float | None) -> float:
    if number < lowest:
        raise ValueError(number)
    if highest is not None and number > highest:
        raise ValueError(number)
    return number


def _as_choice(choices: tuple[str, ...], value: Any) -> str:
    """Compared as text, since YAML reads the choice "32" as a number."""
    if value is None or str(value) not in choices:
        raise ValueError(value)
    return str(value)


def _as_tuple(item_hint: Any, value: Any) -> tuple[Any, ...]:
    """A lone value stands for a list of one."""
    items = value if isinstance(value, list | tuple) else [value]
    return tuple(convert(item_hint, item) for item in items)


def _as_type(kind: type, value: Any) -> Any:
    if kind is str:  # a marker such as 251 arrives as a number
        is_text = isinstance(value, str) and value != ""
        if is_text or _is_number(value):
            return str(value)
    elif kind in (int, float):  # 3.0 is a whole number, and 3.5 is not
        if _is_number(value) and kind(value) == value:
            return kind(value)
    elif isinstance(value, kind):
        return value
    raise ValueError(value)


def _is_number(value: Any) -> bool:
    if isinstance(value, bool):  # Python counts True as an int
        return False
    return isinstance(value, int | float) and math.isfinite(value)


def _describe_range(lowest: float, highest: float | None) -> str:
    start = "above 0" if 0 < lowest < _NEARLY_ZERO else f"from {lowest:g}"
    if highest:
        return f"{start} to {highest}"
    return start
