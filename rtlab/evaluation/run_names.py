"""Short names for the rows of a comparison."""

from typing import Any

_MODEL_KEY = "model.name"


def distinguishing_names(settings_by_row: list[dict[str, Any]]) -> list[str]:
    """Name each row by its model and the few settings that tell it from the other rows.

    The settings are flat, and are taken one at a time. A setting joins a row's name only if it
    differs among the rows that so far have the same name.
    """
    all_keys = {key for settings in settings_by_row for key in settings}
    names: list[tuple[str, ...]] = [() for _ in settings_by_row]
    for key in sorted(all_keys, key=_precedence):
        values_by_name: dict[tuple[str, ...], set[str]] = {}
        for name, settings in zip(names, settings_by_row, strict=True):
            values_by_name.setdefault(name, set()).add(str(settings.get(key)))

        for row, settings in enumerate(settings_by_row):
            if key not in settings:
                continue
            if key == _MODEL_KEY:
                names[row] += (str(settings[key]),)
            elif len(values_by_name[names[row]]) > 1:
                names[row] += (f"{key.removesuffix('.name')}={settings[key]}",)
    return [" ".join(words) for words in names]


def _precedence(key: str) -> tuple[int, str]:
    """The model comes first, then other choices by name such as the task, then single values."""
    if key == _MODEL_KEY:
        return 0, key
    if key.endswith(".name"):
        return 1, key
    return 2, key
