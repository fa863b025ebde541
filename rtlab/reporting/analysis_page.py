"""The sections of each analysis's report."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.reporting import selection_figures, subject_figures
from rtlab.reporting.effect_sections import null_distributions, steps_section
from rtlab.reporting.horizon_page import horizon_sections
from rtlab.reporting.learning_curve_page import learning_curve_sections
from rtlab.reporting.page import Section
from rtlab.reporting.power_page import power_sections
from rtlab.reporting.tables import Table
from rtlab.representations.recipe import Recipe


@dataclass(frozen=True)
class _Analysed:
    """What an analysis worked on. `recipe` is None if it used no EEG."""

    kept_trials: pd.DataFrame
    recipe: Recipe | None


def analysis_sections(
    name: str, finding: Finding, trial_table: pd.DataFrame, recipe: Recipe | None
) -> list[Section]:
    """The figures and tables that show what the analysis `name` found.

    `trial_table` has a row a stimulus, kept or not. `recipe` is None if no EEG was used.
    """
    kept_trials = trial_table[trial_table["dropped"] == ""]
    make_sections = _SECTIONS.get(name, _plain_sections)
    sections = make_sections(finding, _Analysed(kept_trials, recipe))
    if finding.confound_steps:
        sections.append(steps_section(finding.confound_steps))
    return sections


def channels_setting(finding: Finding) -> str:
    """The argument that trains a model on the chosen channels."""
    names = ",".join(finding.channels)
    return f"data.channels=[{names}]"


def _plain_sections(finding: Finding, _: _Analysed) -> list[Section]:
    return [Section("Ranking", tables=[_ranking_table(finding)])]


def _permutation_sections(finding: Finding, _: _Analysed) -> list[Section]:
    if finding.steps is None:
        return []
    figure = null_distributions(finding.ranking, finding.steps)
    caption = "Bars count the runs on shifted outcomes, and the line is the real run."
    title = "The whole fit on shifted outcomes"
    return [Section(title, figures={"permutation": figure}, caption=[caption])]


def _subject_sections(finding: Finding, analysed: _Analysed) -> list[Section]:
    trends = subject_figures.trends(finding.ranking, analysed.kept_trials)
    distributions = subject_figures.distributions(finding.ranking, analysed.kept_trials)
    text = (
        f"Dots are trials, blue is the moving average of {subject_figures.AVERAGED_TRIALS}, "
        "and orange the trend. `trend_ms` is its change over 100 trials."
    )
    return [
        Section("Each subject's trend", [text], {"trends": trends}, folded=_ranking_table(finding)),
        Section("Distributions", figures={"distributions": distributions}),
    ]


def _channel_sections(finding: Finding, analysed: _Analysed) -> list[Section]:
    assert analysed.recipe is not None
    assert finding.steps is not None
    sections = []
    if finding.advises_channels:
        setting = channels_setting(finding)
        sections.append(Section("The smallest set that holds the score", code=setting))

    scalp = selection_figures.channel_scores(finding, analysed.recipe)
    sections.append(Section("Channels", figures={"scalp": scalp}, folded=_ranking_table(finding)))

    text = (
        "Bars are 95% intervals, and a ring marks the choice. "
        "Each set was picked for its validation score, so these scores run high."
    )
    by_count = Section(
        "Score by number of channels",
        text=[text],
        figures={"by_count": selection_figures.score_by_count(finding.steps)},
        folded=Table.of(finding.steps),
    )
    sections.append(by_count)
    return sections


def _band_sections(finding: Finding, _: _Analysed) -> list[Section]:
    figure = selection_figures.band_scores(finding.ranking)
    return [Section("Bands", figures={"bands": figure}, tables=[_ranking_table(finding)])]


def _feature_sections(finding: Finding, _: _Analysed) -> list[Section]:
    if finding.correlations is None:  # the columns of a table
        figures = {"features": selection_figures.top_columns(finding.ranking)}
        return [Section("The columns", figures=figures, folded=_ranking_table(finding))]
    top_ten = selection_figures.top_features(finding.ranking)
    correlations = selection_figures.feature_correlations(finding.correlations)
    return [
        Section("The top ten", figures={"features": top_ten}, folded=_ranking_table(finding)),
        Section("Correlation between kinds of feature", figures={"correlations": correlations}),
    ]


def _ranking_table(finding: Finding) -> Table:
    """The whole ranking. A feature that resembles no other has an empty cell, and not "n/a"."""
    return Table.of(finding.ranking.fillna({"correlated_with": ""}))


# By `analysis.name`. An analysis that is not here shows its ranking as a table.
_SECTIONS: dict[str, Callable[[Finding, _Analysed], list[Section]]] = {
    "subjects": _subject_sections,
    "channels_grow": _channel_sections,
    "channels_eliminate": _channel_sections,
    "bands": _band_sections,
    "features": _feature_sections,
    "permutation": _permutation_sections,
    "learning_curve": lambda finding, _: learning_curve_sections(finding),
    "horizon": lambda finding, _: horizon_sections(finding),
    "power": lambda finding, analysed: power_sections(finding, analysed.kept_trials),
}
