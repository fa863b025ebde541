"""Short names for the rows of a comparison, and for the datasets that they were tested on."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

FlatSettings = Mapping[str, Any]  # with keys such as `model.name`

_MODEL_KEY = "model.name"
_PATH_KEY = "data.path"
_SIMULATOR_PREFIX = "data.simulate."


def distinguishing_names(settings_by_row: Sequence[FlatSettings]) -> list[str]:
    """Name each row by its model and the settings that tell it from the other rows.

    Choices by name, such as the task, are taken one at a time, and join a row's name only if they
    differ among the rows that so far have the same name. Then every other setting joins that
    differs among those rows, so that a search shows all that it varied.
    """
    keys = sorted({key for settings in settings_by_row for key in settings} - {_MODEL_KEY})
    choices = [key for key in keys if key.endswith(".name")]
    steps = [*[[key] for key in choices], [key for key in keys if key not in choices]]

    names = [[str(row[_MODEL_KEY])] if _MODEL_KEY in row else [] for row in settings_by_row]
    for step in steps:
        namesakes: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            namesakes.setdefault(" ".join(name), []).append(row)
        for rows in namesakes.values():
            varying = varying_keys([settings_by_row[row] for row in rows])
            for row in rows:
                settings = settings_by_row[row]
                shown = [key for key in step if key in varying and key in settings]
                names[row] += [f"{key.removesuffix('.name')}={settings[key]}" for key in shown]
    return [" ".join(name) for name in names]


def varying_keys(settings_by_row: Sequence[FlatSettings]) -> set[str]:
    """The settings that are not the same in all rows."""
    keys = {key for settings in settings_by_row for key in settings}
    return {key for key in keys if len({str(row.get(key)) for row in settings_by_row}) > 1}


def dataset_names(settings_by_run: Sequence[FlatSettings], test_sets: Sequence[str]) -> list[str]:
    """The name of each run's dataset. Only within one is a subject's name the same person.

    A dataset is a `data.path`, or the settings of a simulated cohort. A run that was tested on
    the very trials of an earlier one, by their digest in `test_sets`, has read a copy of it.
    """
    sources = [_source(settings) for settings in settings_by_run]
    first_by_test_set: dict[str, FlatSettings] = {}
    for run, test_set in enumerate(test_sets):
        source, first = sources[run], first_by_test_set.setdefault(test_set, sources[run])
        if _PATH_KEY in source and _PATH_KEY in first:
            sources = [first if other == source else other for other in sources]

    paths = {source[_PATH_KEY] for source in sources if _PATH_KEY in source}
    varying = sorted(varying_keys([source for source in sources if _PATH_KEY not in source]))
    names = []
    for source in sources:
        if _PATH_KEY in source:
            names.append(_distinct_ending(source[_PATH_KEY], paths))
        else:
            names.append(" ".join(["simulated", *[f"{key}={source.get(key)}" for key in varying]]))
    return names


def _source(settings: FlatSettings) -> FlatSettings:
    if settings.get(_PATH_KEY):
        return {_PATH_KEY: settings[_PATH_KEY]}
    return {
        key.removeprefix(_SIMULATOR_PREFIX): value
        for key, value in settings.items()
        if key.startswith(_SIMULATOR_PREFIX)
    }


def _distinct_ending(path: str, paths: set[str]) -> str:
    """The fewest last parts of a path that no other of `paths` ends with."""
    parts = re.split(r"[/\\]", path)
    others = [re.split(r"[/\\]", other) for other in paths - {path}]
    for count in range(1, len(parts)):
        if all(other[-count:] != parts[-count:] for other in others):
            return "/".join(parts[-count:])
    return path
