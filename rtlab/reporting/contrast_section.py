"""`contrast=` in the report and in the methods."""

from rtlab.evaluation.contrast import MAX_VALUES_IN_PERSON, Contrast
from rtlab.evaluation.wording import p_in_words
from rtlab.reporting.canvas import (
    BLUE,
    GREY,
    PALE_GREY,
    Chart,
    literal,
    new_figure,
    set_labels,
)
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table

_MEAN_OFFSET = 0.12  # of the distance between two levels
_MOST_UPRIGHT_LABELS = 5


def contrast_section(contrast: Contrast) -> Section:
    """The sentence, the figure and the table of levels."""
    title = f"Does the effect depend on {contrast.column}?"
    if contrast.test is None:
        return Section(title, [str(contrast)])
    caption = "Grey dots are people"
    if contrast.is_paired:
        caption += ", and a grey line joins those of one person"
    if contrast.is_moderator:
        caption += ". Blue is the fitted line at the mean and 1 SD to each side"
    else:
        caption += ". Blue is each level's mean"
    figure = _figure(contrast, p_in_words(contrast.test.p))
    return Section(
        title,
        [str(contrast)],
        {"contrast": figure},
        folded=Table.of(contrast.levels.astype({"level": str})),
        caption=[f"{caption}, with 95% intervals."],
    )


def contrast_methods(contrast: Contrast | None) -> list[str]:
    """The sentences of the methods, if there was a test."""
    if contrast is None or contrast.test is None:
        return []
    column = contrast.column
    effects = f"We computed each participant's effect at each level of {column}"
    if contrast.is_moderator and contrast.is_paired:
        effects = (
            f"We computed each participant's effect at each of their values of {column}, or in "
            f"their thirds if anyone had more than {MAX_VALUES_IN_PERSON} values"
        )
    elif contrast.is_moderator:
        effects = "We took each participant's effect"
    question = f"its slope on {column}" if contrast.is_moderator else "the difference"
    return [f"{effects}, and tested {question} two-sidedly by {contrast.test.name}."]


def _figure(contrast: Contrast, p: str) -> Chart:
    people, levels = contrast.people, contrast.levels
    figure, (axis,) = new_figure(width_in=6.5, height_in=3.6)
    if contrast.is_moderator:
        x, level_x = people["level"], levels["level"]
    else:
        places = dict(zip(levels["level"], levels.index, strict=True))
        x, level_x = people["level"].map(places), levels.index + _MEAN_OFFSET
        rotation = 0 if len(levels) <= _MOST_UPRIGHT_LABELS else 45
        labels = [literal(level, 20) for level in levels["level"]]
        axis.set_xticks(levels.index, labels, rotation=rotation)
        axis.set_xlim(-0.5, len(levels) - 0.5)

    axis.axhline(0, color=GREY, linewidth=1)
    for _, own in people.assign(x=x).sort_values("x").groupby("subject"):
        axis.plot(own["x"], own["r"], "o-", color=PALE_GREY, mfc=GREY, mec=GREY, ms=4, lw=0.8)
    axis.vlines(level_x, levels["r_partial_low"], levels["r_partial_high"], color=BLUE, zorder=3)
    line_style = "o-" if contrast.is_moderator else "o"
    axis.plot(level_x, levels["r_partial"], line_style, color=BLUE, zorder=3)
    set_labels(axis, literal(contrast.column), "Partial rank correlation", p)
    return Chart(figure, people.rename(columns={"r": "r_partial"}))
