"""The sections that answer "what in the EEG?"."""

from dataclasses import replace

import pandas as pd

from rtlab.analysis.description import Description
from rtlab.errors import counted, listing
from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.wording import in_a_row, number, p_in_words
from rtlab.reporting.band_maps import MIN_INTERPOLATED_CHANNELS, band_maps
from rtlab.reporting.canvas import Chart
from rtlab.reporting.description_figures import (
    MAX_DRAWN_MEASURES,
    measure_intervals,
    measure_names,
    spectra_figure,
    strongest,
)
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table
from rtlab.representations.contract import SPECTRAL_RATE_HZ
from rtlab.representations.recipe import Recipe
from rtlab.tasks import Task

_TITLE = "What in the EEG?"
_LISTED_CHANNELS = 8
_LISTED_MEASURES = 3
_TABLE_ROWS = 20
_MIN_MAPPED_CHANNELS = 2  # one says more as four intervals than as four heads

_TOO_SLOW = (
    f"The maps and spectra need {SPECTRAL_RATE_HZ:g} samples a second, and a recording has fewer."
)
_TOO_SHORT = "No recording has enough trials, with an outcome that varies, to say."


def description_sections(
    description: Description | None, assessment: Assessment, recipe: Recipe
) -> list[Section]:
    """The relation to the outcome, the spectra, and the model's pattern."""
    if description is None:
        return [Section(_TITLE, [_TOO_SLOW])]
    title = _TITLE if "band" in description.relation else "Which features?"
    if description.relation["r"].isna().all():
        sections = [Section(title, [_TOO_SHORT])]
    else:
        relation = _relation_section(title, description, assessment.task, recipe)
        sections = [replace(relation, text=[*relation.text, *_doubts(assessment.protocol)])]
        if description.spectra is not None:
            sections.append(_spectra_section(description.spectra, assessment.task))
    if description.pattern["r"].notna().any():
        sections.append(_pattern_section(description.pattern, assessment, recipe))
    return sections


def _relation_section(title: str, description: Description, task: Task, recipe: Recipe) -> Section:
    relation = description.relation
    outcome = task.wording.outcome
    key = _key(recipe, f"goes with {task.wording.more}")
    tests = counted(int(relation["r"].count()), "test")
    method = (
        f"The rank correlation of {_measures(recipe)} with {outcome} within recordings, on "
        f"{description.trial_count:,} trials, with all confounds above regressed out. {key} "
        f"{_mark_in_words(recipe)} means p < 0.05, corrected for {tests}; that speaks of these "
        "recordings, and not of other people. Intervals are not corrected. This uses no model, but "
        "it does use the test trials: a measure that you pick here needs new data to be tested on."
    )
    if "band" in relation and relation["marked"].any():
        method += " A strong rhythm also leaks into the bands beside it."
    charts = _charts("relation", relation, recipe, f"Correlation with {outcome}")
    return Section(
        title, _marks_in_words(relation, task), charts, caption=[method], folded=_table(relation)
    )


def _doubts(protocol: Protocol) -> list[str]:
    """What spoils the maps as it does the verdict."""
    doubts = []
    if protocol.copies:
        doubts.append("Caution: copied recordings count twice, so a mark may well be spurious.")
    if protocol.timing_cautions or protocol.offline_filter or not protocol.is_causal:
        doubts.append("Caution: the windows may hold signal from after the stimulus.")
    return doubts


def _marks_in_words(relation: pd.DataFrame, task: Task) -> list[str]:
    """What is marked, by band and sign, and then the strongest measure."""
    ranked = strongest(relation, len(relation))
    first = ranked.iloc[0]
    name = measure_names(ranked).iloc[0]
    p = f"corrected {p_in_words(first['p_corrected'])}"
    marked = ranked[ranked["marked"]]
    if marked.empty:
        return [f"Nothing is significant. The largest is {name}: r = {number(first['r'])}, {p}."]

    figures = f"The strongest is {name}: r = {_with_interval(first)}, {p}"
    if first["people"] > 1:
        figures += f", with that sign in {first['agree']} of {first['people']} people"
    return [_marked_in_words(marked, task), f"{figures}."]


def _marked_in_words(marked: pd.DataFrame, task: Task) -> str:
    is_positive = marked["r"] > 0
    clauses = []
    if "feature" in marked:
        signs = is_positive.map({True: "positively", False: "negatively"})
        for sign, rows in marked.groupby(signs, sort=False):
            clauses.append(f"{sign}: {listing(rows['feature'], _LISTED_CHANNELS)}")
        return f"Related to {task.wording.outcome} {'; '.join(clauses)}."
    levels = is_positive.map({True: "higher", False: "lower"})
    for (level, band), rows in marked.groupby([levels, "band"], sort=False):
        clauses.append(f"{level} {band} at {listing(rows['channel'], _LISTED_CHANNELS)}")
    subject = task.wording.slow_trials
    return f"{subject} go with {'; '.join(clauses)}."


def _spectra_section(spectra: pd.DataFrame, task: Task) -> Section:
    title = f"Spectra before {task.wording.compared_title}"
    chart = spectra_figure(spectra, *task.wording.compared_labels)
    caption = (
        f"Compared are {task.wording.compared}, with confounds regressed out. "
        "The shade is a 95% interval for each frequency by "
        "itself: with no effect, it misses zero at about one frequency in twenty."
    )
    return Section(title, figures={"spectra": chart}, caption=[caption])


def _pattern_section(pattern: pd.DataFrame, assessment: Assessment, recipe: Recipe) -> Section:
    top = strongest(pattern.dropna(subset="r"), _LISTED_MEASURES)
    names = [
        f"{name} (r = {number(r)})" for name, r in zip(measure_names(top), top["r"], strict=True)
    ]
    text = [f"Its predictions go most with {in_a_row(names)}."]
    if not assessment.effect.is_significant:
        text.append(
            "They were not shown to track single trials, so this may be no more than the noise "
            "that the model fitted."
        )
    key = _key(recipe, f"predicts {assessment.task.wording.more}")
    caption = (
        f"The rank correlation of {_measures(recipe)} with the prediction within recordings, on "
        f"the {len(assessment.frame):,} test trials. {key} This is a pattern: unlike weights, "
        "which also serve to cancel noise, it shows where the model's signal lies. No confound "
        "is regressed out, and nothing is tested."
    )
    if "band" in pattern:
        caption += " Anything else that a model reads, such as phase, does not show."
    charts = _charts("pattern", pattern, recipe, "Correlation with prediction")
    return Section("What the model uses", text, charts, caption=[caption], folded=_table(pattern))


def _charts(name: str, measures: pd.DataFrame, recipe: Recipe, label: str) -> dict[str, Chart]:
    """Maps of the channels that have a place on them, and intervals of all other measures."""
    positions = _mapped(recipe)
    if not positions:
        return {name: measure_intervals(measures, label)}
    is_mapped = measures["channel"].isin(list(positions))
    charts = {f"{name}_maps": band_maps(measures[is_mapped], positions, label)}
    if not is_mapped.all():
        charts[name] = measure_intervals(measures[~is_mapped], label)
    return charts


def _mapped(recipe: Recipe) -> dict[str, tuple[float, float, float]]:
    places = zip(recipe.channels, recipe.positions, strict=True)
    positions = {name: position for name, position in places if position}
    return positions if len(positions) >= _MIN_MAPPED_CHANNELS else {}


def _measures(recipe: Recipe) -> str:
    if not recipe.representation.reads_signal:
        return "each feature"
    if recipe.datamodule.slow_potentials:
        return "each band's log power, and of the voltage's rise through the window (slow ramp),"
    return "each band's log power"


def _key(recipe: Recipe, meaning: str) -> str:
    """How to read the figures that `_charts` makes."""
    mapped_count = len(_mapped(recipe))
    rows = f"the strongest measures, up to {MAX_DRAWN_MEASURES}"
    if mapped_count == 0:
        return f"The rows are {rows}. Right of zero, a higher value {meaning}."
    key = f"Where it is red, a higher value {meaning}."
    if mapped_count < len(recipe.channels):
        key += f" Of the channels without a known position, the rows show {rows}."
    return key


def _mark_in_words(recipe: Recipe) -> str:
    mapped_count = len(_mapped(recipe))
    if mapped_count == 0:
        return "A full dot"
    mark = "A thick ring" if mapped_count < MIN_INTERPOLATED_CHANNELS else "A large black dot"
    if mapped_count < len(recipe.channels):
        mark += ", or a full dot in a row,"
    return mark


def _with_interval(measure: pd.Series) -> str:
    return f"{number(measure['r'])} [{number(measure['low'])}, {number(measure['high'])}]"


def _table(measures: pd.DataFrame) -> Table:
    top = strongest(measures, _TABLE_ROWS)
    columns = {
        "The strongest": measure_names(top),
        "Correlation [95% interval]": top.apply(_with_interval, axis=1),
        "People with that sign": top["agree"].astype(str) + " of " + top["people"].astype(str),
    }
    return Table.of(pd.DataFrame(columns).join(top.filter(["p_corrected"])))
