"""`contrast=COLUMN`: whether the effect differs between groups, sessions or conditions.

Each person's `r_partial` is computed from their trials at each level alone. The people are then the
units of a two-sided test: a paired one if most have several levels. A column of more than two
different numbers is a moderator, and its slope is tested.

The folds of a cross-validation make the people's effects covary, which widens the interval of each
level's mean (see `effect.py`). That shared part cancels in a difference, so the test ignores it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.errors import UserError, counted, listing
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL, person_effects
from rtlab.evaluation.group_tests import (
    PAIR,
    Estimate,
    GroupTest,
    compare_groups,
    compare_paired,
    regress,
    regress_within,
)
from rtlab.evaluation.wording import in_a_row, number, p_in_words
from rtlab.io.recordings.subjects import natural_key
from rtlab.trials.metadata import metadata_column
from rtlab.trials.trials import Trials

MIN_PEOPLE_AT_LEVEL = 2
MAX_LEVELS = 12
# A moderator with more values than this in a person is cut into their thirds.
MAX_VALUES_IN_PERSON = 6
_THIRDS = 3
# Past this rank correlation with the RT, a column is a measure of the response itself.
_MOST_R_WITH_RT = 0.85

_LEVEL_COLUMNS = ["level", "people", "trials", "r_partial", "r_partial_low", "r_partial_high"]


@dataclass(frozen=True)
class Contrast:
    """The effect against a column of the trials' metadata.

    Attributes:
        column: Its name.
        is_moderator: Whether it is a number, whose slope is tested.
        is_paired: Whether it varies within people.
        people: A row for each person and level in the test: `subject`, `level`, `r` and `trials`.
        levels: The table of contrast.csv. A moderator's levels are its mean and 1 SD to each side.
        test: None if too few people have an effect of their own.
        left_out: How many test people do not count, for want of a level or of trials.
    """

    column: str
    is_moderator: bool
    is_paired: bool
    people: pd.DataFrame
    levels: pd.DataFrame
    test: GroupTest | None
    left_out: int

    @property
    def metrics(self) -> dict[str, float]:
        """Its entries of metrics.json."""
        metrics = {"p_value": self.test.p if self.test else math.nan}
        metrics["people"] = self.people["subject"].nunique()
        if self.test and self.test.estimate:
            name = "slope" if self.is_moderator else "difference"
            low, high = self.test.estimate.interval
            metrics |= {name: self.test.estimate.value, f"{name}_low": low, f"{name}_high": high}
        return {f"contrast/{name}": float(value) for name, value in metrics.items()}

    def __str__(self) -> str:
        if self.test is None:
            return (
                f"The effect could not be compared by {self.column}: too few people have enough "
                "test trials, with a prediction and an outcome that vary, at each level."
            )
        verb = "changed with" if self.is_moderator else "differed by"
        if self.test.p >= SIGNIFICANCE_LEVEL:
            verb = "did not clearly " + ("change with" if self.is_moderator else "differ by")
        people = counted(self.people["subject"].nunique(), "participant")
        if self.left_out:
            people += f", without {self.left_out} who lacked a level or enough trials"
        preposition = "at" if self.is_moderator else "for"
        effects = [
            f"r = {number(row.r_partial)} [{number(row.r_partial_low)}, "
            f"{number(row.r_partial_high)}] {preposition} {self._named(row.level)}"
            for row in self.levels.itertuples()
        ]
        return (
            f"The effect {verb} {self.column} ({self.test.name} of {people}: "
            f"{self.test.statistic}, {p_in_words(self.test.p)}). "
            f"With 95% intervals, it was {in_a_row(effects)}.{self._estimate_in_words()}"
        )

    def _named(self, level: float | str) -> str:
        """Such as "session 2" or "age 41"."""
        return f"{self.column} {level:.10g}" if self.is_moderator else f"{self.column} {level}"

    def _estimate_in_words(self) -> str:
        if not (self.test and self.test.estimate):
            return ""
        value, (low, high) = self.test.estimate.value, self.test.estimate.interval
        if self.is_moderator:
            return f" The slope was {value:.2g} [{low:.2g}, {high:.2g}] per unit of {self.column}."
        first, second = map(self._named, self.levels["level"])
        difference = f"{number(value)} [{number(low)}, {number(high)}]"
        return f" The difference, {second} minus {first}, was {difference}."


def contrast_values(trials: Trials, name: str, test_rows: np.ndarray) -> pd.Series:
    """The column of `contrast=` for the test trials. One that cannot be tested is refused."""
    kept = trials.kept
    values = metadata_column(trials.metadata.loc[kept.index], name, "contrast")
    if _is_moderator(values) and values.rank().corr(kept["rt_ms"].rank()) > _MOST_R_WITH_RT:
        raise UserError(
            f"contrast={name} follows the RT itself, and choosing trials by their outcome biases "
            "the effect. Name a column that is known before the response."
        )
    _check_design(values, kept["subject"], "trials", "")
    advice = " Test on more people and trials, as split.folds=5 does."
    _check_design(values.loc[test_rows], kept["subject"].loc[test_rows], "test trials", advice)
    return values.loc[test_rows]


def contrast(frame: pd.DataFrame, values: pd.Series, overlap: float = 0.0) -> Contrast:
    """Compare the effect in a scored frame between the levels of a named column.

    `values` has the frame's index, and NaN for a trial that does not count. `overlap` is that of
    `effect.estimate`.
    """
    values = values.dropna()
    subjects = frame["subject"].loc[values.index]
    is_moderator = _is_moderator(values)
    is_paired = _varies_within_people(values, subjects)
    if is_moderator:
        people = _moderator_effects(frame.loc[values.index], values, is_paired)
    else:
        people = _effects_by(frame, _as_labels(values))
    people = _testable(people, values.nunique(), is_moderator, is_paired)

    levels, test = pd.DataFrame(columns=_LEVEL_COLUMNS), None
    if _suffices(people, values.nunique(), is_moderator):
        with np.errstate(divide="ignore", invalid="ignore"):  # a constant prediction has no SD
            if is_moderator:
                levels, test = _test_moderator(people, is_paired, overlap)
            else:
                levels, test = _test_levels(people, is_paired, overlap)
    left_out = frame["subject"].nunique() - people["subject"].nunique()
    test = test if test and math.isfinite(test.p) else None
    return Contrast(str(values.name), is_moderator, is_paired, people, levels, test, left_out)


def _is_moderator(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and values.nunique() > PAIR


def _varies_within_people(values: pd.Series, subjects: pd.Series) -> bool:
    return bool((values.groupby(subjects).nunique() > 1).mean() >= 1 / 2)


def _as_labels(values: pd.Series) -> pd.Series:
    return values.map("{:.10g}".format) if pd.api.types.is_numeric_dtype(values) else values


def _check_design(values: pd.Series, subjects: pd.Series, part: str, advice: str) -> None:
    """Refuse levels that no test across people can compare. `part` names these trials."""
    setting = f"contrast={values.name}"
    cells = pd.DataFrame({"subject": subjects, "level": values}).dropna().drop_duplicates()
    is_moderator = _is_moderator(values)
    people = cells.groupby(_as_labels(cells["level"]))["subject"].size()
    if len(people) < PAIR:
        raise UserError(
            f"{setting} needs two values, but the {part} have only {listing(people.index)}.{advice}"
        )
    alone = people.index[people < MIN_PEOPLE_AT_LEVEL]
    if not is_moderator and len(alone):
        leave_out = f" Leave it out with 'data.filter={values.name}!={alone[0]}'."
        raise UserError(
            f"{setting}: only one person has {part} of level {listing(alone)}, and the test is "
            f"across people.{advice or leave_out}"
        )
    if not is_moderator and len(people) > MAX_LEVELS:
        raise UserError(
            f"{setting} has {len(people)} levels, and the limit is {MAX_LEVELS}. "
            "Name a coarser column, or choose levels with data.filter."
        )
    is_paired = _varies_within_people(cells["level"], cells["subject"])
    if is_moderator and not is_paired:
        cells = cells.groupby("subject", as_index=False)["level"].mean()
    testable = _testable(cells, len(people), is_moderator, is_paired)
    if not _suffices(testable, len(people), is_moderator):
        needed = f"{MIN_PEOPLE_AT_LEVEL} people with {part} of every level"
        if is_moderator:
            needed = f"{MIN_PEOPLE_AT_LEVEL + 1} people with {part}"
        elif not is_paired:
            needed = f"{MIN_PEOPLE_AT_LEVEL} people at each level who have no other"
        raise UserError(f"{setting} needs {needed}.{advice or ' Choose others with data.filter.'}")


def _effects_by(frame: pd.DataFrame, levels: pd.Series) -> pd.DataFrame:
    """A row for each person and level that has enough trials."""
    tables = []
    for level in sorted(levels.unique(), key=lambda level: natural_key(str(level))):
        effects = person_effects(frame.loc[levels.index[levels == level]])
        tables.append(effects.rename_axis("subject").reset_index().assign(level=level))
    return pd.concat(tables, ignore_index=True)[["subject", "level", "r", "trials"]]


def _moderator_effects(frame: pd.DataFrame, values: pd.Series, is_paired: bool) -> pd.DataFrame:
    """A row a person, or for each of their values or thirds. `level` is the moderator's mean."""
    by_person = values.groupby(frame["subject"])
    places = by_person.rank(method="dense") if is_paired else pd.Series(0, values.index)
    if places.max() > MAX_VALUES_IN_PERSON:
        places = np.ceil(_THIRDS * by_person.rank(pct=True))
    means = values.groupby([frame["subject"], places]).mean()
    effects = _effects_by(frame, places)
    cells = pd.MultiIndex.from_frame(effects[["subject", "level"]])
    return effects.assign(level=means.reindex(cells).to_numpy(float))


def _testable(
    people: pd.DataFrame, level_count: int, is_moderator: bool, is_paired: bool
) -> pd.DataFrame:
    """The rows of the people who have the levels that the test needs."""
    own_count = people.groupby("subject")["level"].transform("size")
    if not is_paired:
        return people[own_count == 1]
    return people[own_count >= (PAIR if is_moderator else level_count)]


def _suffices(people: pd.DataFrame, level_count: int, is_moderator: bool) -> bool:
    counts = people["level"].value_counts()
    if is_moderator:
        return people["subject"].nunique() > MIN_PEOPLE_AT_LEVEL and len(counts) > 1
    return len(counts) == level_count and counts.min() >= MIN_PEOPLE_AT_LEVEL


def _test_levels(
    people: pd.DataFrame, is_paired: bool, overlap: float
) -> tuple[pd.DataFrame, GroupTest]:
    groups = dict(list(people.sort_values("subject").groupby("level")))
    groups = {level: groups[level] for level in people["level"].unique()}
    effects = [rows["r"].to_numpy() for rows in groups.values()]
    test = compare_paired(np.column_stack(effects)) if is_paired else compare_groups(effects)
    rows = [
        _level_row(level, group, Estimate.of_mean(r), overlap)
        for (level, group), r in zip(groups.items(), effects, strict=True)
    ]
    return pd.DataFrame(rows, columns=_LEVEL_COLUMNS), test


def _test_moderator(
    people: pd.DataFrame, is_paired: bool, overlap: float
) -> tuple[pd.DataFrame, GroupTest]:
    x, r = people["level"].to_numpy(float), people["r"].to_numpy()
    shown = x.mean() + x.std(ddof=1) * np.array([-1, 0, 1])
    decimals = max(0, 1 - math.floor(math.log10(x.std(ddof=1))))  # two digits of the SD
    shown = shown.round(decimals)
    if is_paired:
        test, heights = regress_within(x, r, pd.factorize(people["subject"])[0], shown)
    else:
        test, heights = regress(x, r, shown)
    pairs = zip(shown, heights, strict=True)
    rows = [_level_row(level, people, height, overlap) for level, height in pairs]
    return pd.DataFrame(rows, columns=_LEVEL_COLUMNS), test


def _level_row(level: object, people: pd.DataFrame, mean: Estimate, overlap: float) -> tuple:
    widened = replace(mean, standard_error=mean.standard_error * math.sqrt(1 + overlap))
    low, high = np.clip(widened.interval, -1, 1)
    return level, people["subject"].nunique(), people["trials"].sum(), mean.value, low, high
